"""Numbers as people write them. A file's decimal mark is read from the file, never guessed."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property

from engine.errors import InputError

_DRESSING = str.maketrans({"−": "-", "’": "'", "\xa0": " ", "\u202f": " "})
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?([0-9]*|[1-9][0-9]{{0,2}}([{group}' ][0-9]{{2,3}})*[{group}' ][0-9]{{3}})"
        rf"(\{mark}[0-9]*)?([eE][-+]?[0-9]{{1,3}})?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_SIGN = re.compile(r"^([-+]?)[$€£] ?| ?[$€£]$")
_THIRTY_SECONDS = re.compile(r"[0-9]{1,3}['’]([0-2][0-9]|3[01])[0-9]")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def _read(text: str, mark: str) -> Decimal | None:
    text = _SIGN.sub(r"\1", text.translate(_DRESSING).strip(), count=1)
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    if len(text) > 100 or not _PATTERNS[mark].fullmatch(text) or not re.match(r"[-+]?[.,]?[0-9]", text):
        return None
    digits = re.sub(r"[' ]", "", text).replace("," if mark == "." else ".", "").replace(mark, ".")
    return Decimal(digits) / scale


class Numbers:
    def __init__(self, mark: str | None, usual: str | None, all_cells: Callable[[], Iterable[str]]) -> None:
        """`usual` stands where no cell of the file shows the mark, but only for cells that hold it."""
        self._mark = mark
        self._usual = usual
        self._all_cells = all_cells
        self._has_looked = False
        self._is_told = mark is not None

    def read(self, text: str) -> float:
        if text.isascii() and (text.isdecimal() or (self._mark == "." and _PLAIN.fullmatch(text))):
            return float(text)
        readings = {mark: value for mark in _PATTERNS if (value := _read(text, mark)) is not None}
        if not readings:
            raise InputError("is not a number")
        if _THIRTY_SECONDS.fullmatch(text) and not self._is_told and not self._groups_with_apostrophes:
            raise InputError("may be in 32nds, which are not read; if ' marks thousands, give --decimal")
        if len(set(readings.values())) == 1 and len(readings) == 2:
            return float(readings["."])
        self._look()
        mark = self._mark or (self._usual if self._usual and self._usual in text else None)
        if mark is None:
            raise InputError(
                "may hold a decimal mark or a thousands separator; give --decimal point or comma"
            )
        if mark not in readings:
            raise InputError(
                f"does not have the file's decimal {'point' if mark == '.' else 'comma'}; see --decimal"
            )
        return float(readings[mark])

    def takes_points(self) -> bool:
        """Whether 1.234 is a little over one in this file."""
        self._look()
        return (self._mark or self._usual) == "."

    def _look(self) -> None:
        if self._mark is None and not self._has_looked:
            self._mark, self._has_looked = self._shown_mark(), True

    @cached_property
    def _groups_with_apostrophes(self) -> bool:
        marked = (text for text in self._all_cells() if "'" in text or "’" in text)
        return any(_read(text, ".") is not None and not _THIRTY_SECONDS.fullmatch(text) for text in marked)

    def _shown_mark(self) -> str | None:
        for text in self._all_cells():
            if not text.isdecimal():
                marks = [mark for mark in _PATTERNS if _read(text, mark) is not None]
                if len(marks) == 1:
                    return marks[0]
        return None
