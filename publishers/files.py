"""Results as JSON Lines, CSV, or a table for people."""

import csv
import io
from collections.abc import Callable, Iterable
from typing import Any, BinaryIO

from engine.instants import BERLIN
from engine.messages.codec import encode_lines
from engine.messages.outputs import Close, Component, Rebalance, Result, Status, Tick
from publishers.rows import COLUMNS, flat_rows
from publishers.text import inert_cell, printable


def write_json_lines(results: Iterable[Result], out: BinaryIO) -> None:
    chunk: list[Result] = []
    try:
        for result in results:
            chunk.append(result)
            if len(chunk) == 256:
                full, chunk = chunk, []
                out.write(encode_lines(full))
    finally:  # what came before an error may say why
        out.write(encode_lines(chunk))


def write_csv(results: Iterable[Result], out: BinaryIO) -> None:
    text = io.TextIOWrapper(out, encoding="utf-8", newline="")
    try:
        writer = csv.DictWriter(text, list(COLUMNS), lineterminator="\n")
        writer.writeheader()
        for result in results:
            for row in flat_rows(result):
                writer.writerow({column: _cell(column, value) for column, value in row.items()})
    finally:
        text.detach()


def _cell(column: str, value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if column == "level" and round(value, 2) == value:
        return f"{value:.2f}"
    return inert_cell(value) if isinstance(value, str) else value


def write_table(results: Iterable[Result], out: BinaryIO) -> None:
    out.write(f"{'Berlin time':<19}  {'index':<10}  {'type':<9}  {'level':>12}\n".encode())
    for result in results:
        level = format_level(result.level) if isinstance(result, Tick | Close) else ""
        when = result.ts.astimezone(BERLIN)
        line = (
            f"{when:%Y-%m-%d %H:%M:%S}  {result.index:<10}  {result.type:<9}  {level:>12}  {remark(result)}"
        )
        out.write(f"{line.rstrip()}\n".encode())


def format_level(level: float) -> str:
    return f"{level:,.2f}" if round(level, 2) == level else f"{level:,}"


def remark(result: Result) -> str:
    match result:
        case Tick():
            stale = f"{result.stale_weight:.0%} stale" if result.stale_weight else ""
            return ", ".join(filter(None, ["indicative" * result.indicative, stale]))
        case Close():
            return f"revision {result.revision} of {result.date}" if result.revision else ""
        case Status():
            return printable(f"{result.status}: {result.reason}")
        case Rebalance():
            when = f" for {result.effective_date}" if result.stage == "announced" else ""
            return f"{result.stage}{when}: {len(result.components)} components"
        case Component():
            source = f"{result.method} of {result.trades:,} trades" if result.trades else result.method
            source = "holiday" if result.carried else source
            return f"{result.symbol} at {result.price:.10g} ({source}), tracker {result.tracker:.6f}"


def _write_parquet(results: Iterable[Result], out: BinaryIO) -> None:
    from publishers.parquet import write_parquet  # slow to import

    write_parquet(results, out)


WRITERS: dict[str, Callable[[Iterable[Result], BinaryIO], None]] = {
    "jsonl": write_json_lines,
    "csv": write_csv,
    "table": write_table,
    "parquet": _write_parquet,
}
