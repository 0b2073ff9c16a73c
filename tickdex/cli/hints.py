"""The flags that every command which reads files has."""

import inspect
from collections.abc import Callable
from datetime import date
from enum import StrEnum
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from tickdex.cli.options import parse_date

if TYPE_CHECKING:
    from feeds.files.source import Hints


class FixingSource(StrEnum):
    LONDON = "london"
    NEW_YORK = "new_york"


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


def _text(metavar: str, help: str) -> Any:
    return Annotated[str | None, Option(metavar=metavar, help=help)]


_FLAGS: dict[str, Any] = {
    "columns": _text(
        "LIST", "For a file without a header, ts,price,-,size; to name some columns, price=Kurs."
    ),
    "type": Annotated[
        str | None,
        Option("--type", metavar="TYPE", help="The message type, where the columns leave it open."),
    ],
    "symbol": _text("NAME", "The symbol or pair, for a file that names none."),
    "date": Annotated[
        date | None, Option("--date", parser=parse_date, metavar="DATE", help="For a file that has none.")
    ],
    "source": Annotated[FixingSource | None, Option(help="The fixing that a file's rates stand for.")],
    "timezone": _text("ZONE", "For times that have none: America/Chicago, UTC-5."),
    "date_order": Annotated[DateOrder | None, Option(help="For dates such as 01/02/2026.")],
    "decimal": Annotated[DecimalMark | None, Option(help="For numbers such as 1,234.")],
    "encoding": _text("NAME", "For text that is neither Unicode nor Windows-1252."),
}

SymbolMap = Annotated[
    list[str] | None, Option(metavar="THEIRS=OURS", help="A vendor's root or symbol. Repeat for more.")
]
SkipBad = Annotated[bool, Option("--skip-bad", help="Skip and count bad lines instead of stopping.")]


def with_hints(command: Callable[..., None]) -> Callable[..., None]:
    """Turns a command's `hints` parameter into those flags."""

    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _FLAGS}
        command(**arguments, hints=_hints(given))

    own = [
        parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != "hints"
    ]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _FLAGS.items()
    ]
    with_flags.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return with_flags


def _hints(given: dict[str, Any]) -> "Hints":
    from feeds.files.source import Hints

    plain: dict[str, Any] = {
        name: str(value) if isinstance(value, StrEnum) else value for name, value in given.items()
    }
    return Hints(**plain)


def parse_symbol_map(entries: list[str] | None) -> dict[str, str]:
    pairs = [pair.partition("=") for entry in entries or () for pair in entry.split(",")]
    if not all(theirs.strip() and ours.strip() for theirs, _, ours in pairs):
        raise BadParameter("each entry must be like ZN=TY", param_hint="--symbol-map")
    mapped: dict[str, str] = {}
    for theirs, _, ours in pairs:
        if mapped.setdefault(theirs.strip(), ours.strip()) != ours.strip():
            raise BadParameter(f"{theirs.strip()} is given two meanings", param_hint="--symbol-map")
    return mapped
