"""An index's year as a table, CSV or JSON Lines."""

import csv
from collections.abc import Callable, Iterable
from typing import Any, TextIO

from engine.messages.codec import encode
from engine.methodologies.base import ScheduledDay


def write_table(days: Iterable[ScheduledDay], out: TextIO) -> None:
    """Windows seldom move, so each is shown only when it does."""
    shown: dict[str, str] = {}
    for day in days:
        details = [f"{_describe(detail):<26}" for name, detail in day.details.items() if name != "windows"]
        print("  ".join([f"{day.date}  {day.date:%a}", *details, "; ".join(day.events)]).rstrip(), file=out)
        for root, window in day.details.get("windows", {}).items():
            if shown.get(root) != window:
                shown[root] = window
                print(f"{'':17}window of {root}: {window}", file=out)


def write_csv(days: Iterable[ScheduledDay], out: TextIO) -> None:
    rows = [
        {"date": day.date, "events": "; ".join(day.events)}
        | {key: _describe(day.details[key]) for key in day.details}
        for day in days
    ]
    writer = csv.DictWriter(out, list({column: None for row in rows for column in row}), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)


def write_json_lines(days: Iterable[ScheduledDay], out: TextIO) -> None:
    for day in days:
        print(encode({"date": day.date, "events": day.events} | day.details).decode(), file=out)


def _describe(detail: dict[str, Any]) -> str:
    return ", ".join(
        f"{name} {value * 100:.4g}%" if isinstance(value, float) else f"{name} {value}"
        for name, value in detail.items()
    )


WRITERS: dict[str, Callable[[Iterable[ScheduledDay], TextIO], None]] = {
    "table": write_table,
    "csv": write_csv,
    "jsonl": write_json_lines,
}
