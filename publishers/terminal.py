"""The live table of a terminal."""

from rich import box
from rich.table import Table
from rich.text import Text

from engine.instants import BERLIN
from engine.messages.outputs import Close
from publishers.files import format_level, remark
from publishers.overview import Latest, Overview


def overview_table(overview: Overview, title: str | None = None, *, brief: bool = False) -> Table:
    """`brief` cuts each note to one line."""
    table = Table(title=title, box=box.SIMPLE_HEAD, title_justify="left")
    table.add_column("Index", style="bold", no_wrap=True)
    table.add_column("Level", justify="right", no_wrap=True)
    table.add_column("Change", justify="right", no_wrap=True)
    table.add_column("Berlin time", no_wrap=True)
    table.add_column("Note")
    for index, latest in sorted(overview.items()):
        *cells, note = _cells(latest)
        if brief:
            note.no_wrap, note.overflow = True, "ellipsis"
        table.add_row(Text(index), *cells, note)
    return table


def _cells(latest: Latest) -> list[Text]:
    current, change = latest.current, latest.change
    if latest.status:
        note = Text(remark(latest.status), style="yellow")
    else:
        note = Text(
            "close" if isinstance(current, Close) else remark(current) if current else "no results yet"
        )
    return [
        Text(format_level(current.level) if current else ""),
        Text("") if change is None else Text(f"{change:+.2%}", style="green" if change >= 0 else "red"),
        Text(f"{current.ts.astimezone(BERLIN):%Y-%m-%d %H:%M:%S}" if current else ""),
        note,
    ]
