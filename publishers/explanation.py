"""Explanations and previews of corrections, for people and for programs."""

from collections.abc import Iterable, Mapping
from typing import Any

import msgspec
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from engine.explaining.inquiry import Explanation
from engine.messages.outputs import Close
from engine.restating.restatement import Restatement
from publishers.files import format_level
from publishers.text import printable

_WIDE_ENOUGH = 200


def explanation_fields(explanation: Explanation) -> dict[str, Any]:
    """The published message's fields, with the breakdown beside them."""
    result, breakdown = msgspec.to_builtins(explanation.result), msgspec.to_builtins(explanation.breakdown)
    # An inquiry skips earlier ticks and the time up to a correction, so it cannot vouch for these.
    del result["seq"]
    if isinstance(explanation.result, Close):
        del result["ts"]
    return {
        **result,
        "components": breakdown.pop("parts"),
        **breakdown,
        "statuses": [
            {"date": status.date, "status": status.status, "reason": status.reason}
            for status in explanation.statuses
        ],
        "disregarded": explanation.disregarded,
        "earlier_revisions": [
            {"revision": close.revision, "level": close.level} for close in explanation.earlier_revisions
        ],
    }


def print_explanation(explanation: Explanation) -> None:
    result, breakdown = explanation.result, explanation.breakdown
    when = (
        f"close of {result.date}, revision {result.revision}"
        if isinstance(result, Close)
        else f"tick at {result.ts:%Y-%m-%dT%H:%M:%SZ}"
    )
    _say(f"{result.index} {format_level(result.level)}, {when}")
    _say(
        f"= {breakdown.constant:.12g} + Σ quantity × price × FX / {breakdown.divisor:.15g} "
        f"= {breakdown.total:.12g}"
    )
    table = _table(
        "Symbol", ">Quantity", ">Price", "", "From", "As of", ">FX", "FX as of", ">Points", ">Weight", "Note"
    )
    for part in sorted(breakdown.parts, key=lambda part: -part.weight):
        prices = (
            f"{part.quantity:,.12g}",
            f"{part.price:.10g}",
            part.currency,
            part.price_source,
            part.price_time,
        )
        share = (f"{part.points:,.6f}", f"{part.weight:.4%}")
        _add(table, part.symbol, *prices, f"{part.fx:.8g}", part.fx_time, *share, part.note)
    _print(table)
    sections = {
        "Figures": [f"{name.replace('_', ' ')}: {value:.12g}" for name, value in breakdown.figures.items()],
        "Actions applied": breakdown.actions,
        "Statuses": [f"{status.status}: {status.reason}" for status in explanation.statuses],
        "Inputs disregarded": [
            f"{unused.symbol}: " * bool(unused.symbol)
            + f"{unused.count:,} × {unused.reason}; last: {unused.latest[-1]}"
            for unused in explanation.disregarded
        ],
        "Earlier revisions": [
            f"{close.revision}: {format_level(close.level)}" for close in explanation.earlier_revisions
        ],
    }
    for title, lines in sections.items():
        if lines or title in ("Actions applied", "Inputs disregarded"):
            _say(f"{title}:" if lines else f"{title}: none")
            for line in lines:
                _say(f"  {line}")


def print_preview(previewed: Mapping[str, Restatement], waiting: Iterable[str]) -> None:
    table = _table("Index", "Date", ">Old close", ">New close")
    others = 0
    for index, restatement in sorted(previewed.items()):
        for change in restatement.changes:
            if isinstance(change.old or change.new, Close):
                levels = (
                    format_level(close.level) if isinstance(close, Close) else "none" for close in change[2:]
                )
                _add(table, index, str(change.date), *levels)
            else:
                others += 1
    if table.rows:
        _print(table)
    _say(
        f"{len(table.rows):,} close(s) change"
        + f", and {others:,} rebalance or component message(s)" * bool(others)
    )
    for index, restatement in sorted(previewed.items()):
        if restatement.moves_later_levels and not restatement.changes:
            _say(f"{index}: nothing published changes, but later levels may")
        for status in restatement.statuses:
            _say(f"{index} on {status.date}, new status {status.status}: {status.reason}")
    for index in sorted(waiting):
        _say(f"{index} has not started; if this lets it start, its closes follow without a preview")


def _table(*titles: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD)
    for title in titles:
        table.add_column(
            title.lstrip(">"), justify="right" if title.startswith(">") else "left", overflow="fold"
        )
    return table


def _add(table: Table, *cells: str | None) -> None:
    table.add_row(*(Text(printable(cell or "")) for cell in cells))


def _print(table: Table) -> None:
    """Wrapping a number is worse than a long line."""
    Console(width=_WIDE_ENOUGH).print(table)


def _say(line: str) -> None:
    print(printable(line))
