"""Databento's binary encoding: trades, and settlement prices among the statistics."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import databento_dbn as dbn

from engine.errors import InputError
from engine.instants import to_datetime
from engine.messages.codec import convert_message
from feeds.files.opening import File
from feeds.files.source import Numbered, Reading

_INTRADAY = 1 << 3  # among a settlement's flags: published before the day's official one

_Intervals = dict[str, list[tuple[date, date, str]]]


def read_dbn(file: File, reading: Reading) -> Iterator[Numbered]:
    """A record's number stands in for its line."""
    names: _Intervals = {}
    for number, record in enumerate(_records(file)):
        if isinstance(record, dbn.Metadata):
            names = _intervals(record)
            continue
        reading.rows += 1
        if isinstance(record, dbn.SymbolMappingMsg):
            names[str(record.instrument_id)] = [(date.min, date.max, record.stype_out_symbol)]
        try:
            if fields := _fields(record):
                yield number, convert_message(fields | {"symbol": _symbol(record, names, reading)})
            else:
                reading.skipped["neither a trade nor a settlement"] += 1
        except InputError as error:
            reading.bad_line(file.name, number, error)


def _records(file: File) -> Iterator[Any]:
    decoder = dbn.DBNDecoder()
    with file.open() as stream:
        while chunk := stream.read(1 << 20):
            try:
                decoder.write(chunk)
                records = decoder.decode()
            except (KeyboardInterrupt, SystemExit):
                raise
            except BaseException as error:  # the library's panics are no `Exception`s
                raise InputError(f"{file.name}: the DBN data is damaged ({error})") from None
            yield from records
    if decoder.buffer():
        raise InputError(f"{file.name}: the DBN data is cut short")


def _intervals(metadata: Any) -> _Intervals:
    names: _Intervals = {}
    for symbol, intervals in metadata.mappings.items():
        for interval in intervals:
            names.setdefault(interval["symbol"], []).append(
                (interval["start_date"], interval["end_date"], symbol)
            )
    return names


def _fields(record: Any) -> dict[str, Any] | None:
    if getattr(record, "price", dbn.UNDEF_PRICE) == dbn.UNDEF_PRICE:
        return None
    fields = {"ts": record.ts_event, "price": record.price / dbn.FIXED_PRICE_SCALE}
    if isinstance(record, dbn.StatMsg):
        is_settlement = (
            record.stat_type == dbn.StatType.SETTLEMENT_PRICE and not record.stat_flags & _INTRADAY
        )
        if not is_settlement or record.update_action != dbn.StatUpdateAction.NEW:
            return None
        if record.ts_ref == dbn.UNDEF_TIMESTAMP:
            raise InputError("the settlement does not say which date it is for")
        return fields | {"type": "settlement", "date": to_datetime(record.ts_ref).date()}
    # `sequence` is the packet's, and is shared by distinct trades, so it cannot serve as an id.
    return (
        fields | {"type": "trade", "size": record.size} if str(getattr(record, "action", "")) == "T" else None
    )


def _symbol(record: Any, names: _Intervals, reading: Reading) -> str:
    day = to_datetime(record.ts_recv).date()
    for first, after_last, symbol in names.get(str(record.instrument_id), ()):
        if first <= day < after_last:
            return symbol
    if reading.hints.symbol is None:
        raise InputError(f"the file does not name instrument {record.instrument_id}; give --symbol")
    if names.setdefault("unnamed", [(day, day, str(record.instrument_id))])[0][2] != str(
        record.instrument_id
    ):
        raise InputError("the file has several instruments without names, and --symbol can name only one")
    return reading.hints.symbol
