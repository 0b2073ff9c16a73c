"""Dates and times as people write them. Neither a day/month order nor a zone is ever guessed."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache

from engine.errors import InputError
from engine.instants import FIRST_YEAR, LAST_YEAR, SECOND, from_datetime
from feeds.files.source import DateOrder

_MONTHS = "january february march april may june july august september october november december"
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_DAY_FIRST_BY_CUSTOM = re.compile(
    r"[0-9]+(\. ?[0-9]+\. ?[0-9]{4}|[^0-9]*[A-Za-z]{3}.*)"
)  # 02.03.2026, 02-Mar-26
_CLOCK = (
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(:(?P<second>[0-9]{2})([.,](?P<fraction>[0-9]+))?)? ?(?P<half>[AP]M)?"
)
_STANDARD_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_ZONE = r" ?(?P<zone>Z|UTC|GMT|(UTC|GMT)?[-+][0-9]{2}(:?[0-5][0-9])?)?"
_SPELLED_TIME = re.compile(rf"((?P<date>.*?[0-9]),?[T _]+)?{_CLOCK}{_ZONE}", re.IGNORECASE)
_COMPACT_TIME = re.compile(
    r"(?P<date>[0-9]{8})[T _-]?(?P<hour>[0-9]{2})(?P<minute>[0-9]{2})(?P<second>[0-9]{2})"
    rf"(?P<half>)\.?(?P<fraction>[0-9]*){_ZONE}"
)


def _split_time(text: str) -> re.Match[str] | None:
    return (_SPELLED_TIME.fullmatch(text) or _COMPACT_TIME.fullmatch(text)) if len(text) < 80 else None


@lru_cache(maxsize=4096)
def _readings(text: str) -> dict[DateOrder, date]:
    """What a date would be in each order that it can have."""
    if text.isdecimal() and len(text) == 8:
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    spelled = re.sub(r"(?<=[0-9])(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text.lower()))
    parts = re.findall(r"[0-9]+|[a-z]+", spelled)
    if len(parts) != 3 or not re.fullmatch(r"[-0-9a-z/., ]{5,40}", spelled):
        return {}
    readings = {order: day for order in _ORDERS if (day := _date(dict(zip(order, parts, strict=True))))}
    is_plain = len(readings) == 1 and (len(parts[0]) == 4 or any(map(str.isalpha, parts)))
    return dict.fromkeys(_ORDERS, *readings.values()) if is_plain else readings


def _date(parts: dict[str, str]) -> date | None:
    year, month, day = parts["y"], parts["m"], parts["d"]
    if month.isalpha():
        month = next(
            (
                str(number)
                for number, name in enumerate(_MONTHS.split(), 1)
                if len(month) > 2 and name.startswith(month)
            ),
            "",
        )
    if not (year + day).isdecimal() or len(year) not in (2, 4) or len(day) > 2 or not 0 < len(month) <= 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 80 else 2000
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def _date_part(text: str) -> str:
    match = _split_time(text)
    return (match["date"] or "") if match else text


class Dates:
    def __init__(
        self, order: DateOrder | None, zone: tzinfo | None, all_cells: Callable[[], Iterable[str]]
    ) -> None:
        self._orders = {order} if order else set(_ORDERS)
        self._zone = zone
        self._all_cells = all_cells
        self._has_looked = bool(order)

    def day(self, text: str) -> date:
        if _STANDARD_DATE.fullmatch(text):
            with suppress(ValueError):
                return date.fromisoformat(text)
        text = _date_part(text)
        readings = _readings(text)
        if not readings:
            raise InputError("is not a date such as 2026-03-02")
        if len(readings) < len(_ORDERS) or len(set(readings.values())) > 1:
            self._find_order()
        days = {readings[order] for order in self._orders if order in readings}
        if not days:
            raise InputError(
                "is not in the order of day and month that the other dates have; see --date-order"
            )
        if len(days) > 1 and "dmy" in self._orders & readings.keys() and _DAY_FIRST_BY_CUSTOM.fullmatch(text):
            return readings["dmy"]
        if len(days) > 1:
            raise InputError(
                "leaves the order of day and month open, as does the whole file; give --date-order"
            )
        return days.pop()

    def instant(self, text: str, day: date | None) -> int:
        """`day` is for a time that has no date."""
        match = _split_time(text)
        if match is None:
            raise InputError("is not a time such as 2026-03-02T14:30:00Z")
        hour = int(match["hour"])
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].upper() == "PM") if 1 <= hour <= 12 else 24
        try:
            clock = time(hour, int(match["minute"]), int(match["second"] or 0))
            zone = _offset(match["zone"]) if match["zone"] else None
        except ValueError as error:
            raise InputError(f"is not a time: {error}") from None
        moment = datetime.combine(self.day(match["date"]) if match["date"] else _required(day), clock, zone)
        return self.located(moment) + int((match["fraction"] or "")[:9].ljust(9, "0"))

    def since_midnight(self, milliseconds: float, day: date | None) -> int:
        if not 0 <= milliseconds < 86_400_000:
            raise InputError("is not a number of milliseconds within a day")
        seconds, fraction = divmod(round(milliseconds * 1_000_000), SECOND)
        return (
            self.located(datetime.combine(_required(day), time.min) + timedelta(seconds=seconds)) + fraction
        )

    def located(self, moment: datetime) -> int:
        if not FIRST_YEAR <= moment.year <= LAST_YEAR:
            raise InputError(f"is outside the years {FIRST_YEAR} to {LAST_YEAR}")
        if moment.tzinfo is None:
            if self._zone is None:
                raise InputError("has no time zone; give --timezone")
            moment = moment.replace(tzinfo=self._zone)
            if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                raise InputError(
                    f"comes twice or never in {self._zone}, as the clocks change; give --timezone an offset"
                )
        return from_datetime(moment)

    def _find_order(self) -> None:
        if not self._has_looked:
            self._has_looked = True
            for text in self._all_cells():
                self._orders = self._orders & _readings(_date_part(text)).keys() or self._orders
                if len(self._orders) == 1:
                    return


def _required(day: date | None) -> date:
    if day is None:
        raise InputError("has no date; give --date if no column does")
    return day


def _offset(zone: str) -> tzinfo:
    digits = re.sub(r"[^-+0-9]", "", zone) or "+00"
    span = timedelta(hours=int(digits[1:3]), minutes=int(digits[3:] or 0))
    return timezone(-span if digits[0] == "-" else span)
