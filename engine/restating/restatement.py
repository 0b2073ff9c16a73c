"""What a correction changes: the difference between a rerun without it and a rerun with it."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import date
from typing import NamedTuple

from msgspec import structs

from engine.messages.inputs import Correction
from engine.messages.outputs import Close, Component, Rebalance, Result
from engine.reporter import Condition
from engine.restating.ledger import Ledger
from engine.restating.rerun import Rerun
from engine.runner import IndexState, Runner

Revisable = Close | Rebalance | Component


class Change(NamedTuple):
    key: str
    date: date
    old: Revisable | None
    new: Revisable | None


class Restatement(NamedTuple):
    """One index's corrected state, and its results that differ."""

    state: IndexState
    changes: list[Change]


def restatements(
    runners: Mapping[str, Runner],
    ledger: Ledger,
    correction: Correction,
    clock: int,
    on_closing: Callable[[Runner], None] | None = None,
) -> dict[str, Restatement]:
    """Changes nothing, so it also serves for a preview."""
    started = {index: runner for index, runner in runners.items() if not runner.is_waiting}
    if not started:
        return {}
    before = Rerun(started).run(ledger, ledger.corrections, clock)
    after = Rerun(started, on_closing).run(ledger, [*ledger.corrections, (len(ledger), correction)], clock)
    old, new = _by_index(before.results), _by_index(after.results)
    return {
        index: Restatement(after.runners[index].state, _changes(old[index], new[index])) for index in started
    }


def publish(restatement: Restatement, reason: str, runner: Runner) -> bool:
    """Republish what has changed, and say whether the corrected state is fit to go on from."""
    report, revisions, changes = runner.report, runner.state.revisions, restatement.changes
    if restatement.state.last_day is None:
        cause = restatement.state.lacking or "its first inputs are unusable"
        report.status(runner.day, Condition.NOT_APPLIED, f"the correction would leave no start: {cause}")
        return False
    if changes:
        report.status(changes[0].date, Condition.RESTATED, reason)
    for key, day, old, new in changes:
        if old or key in revisions:
            revisions[key] = revisions.get(key, 0) + (new is not None)
        if new:
            report.publish(type(new), day, *structs.astuple(new)[4:-1], revisions.get(key, 0))
        elif old:
            withdrawn = f"the {old.type} of {day} is withdrawn: {reason}"
            report.status(
                day, Condition.DISRUPTED if isinstance(old, Close) else Condition.RESTATED, withdrawn
            )
    return True


def _by_index(results: list[Result]) -> dict[str, dict[str, Revisable]]:
    keyed: dict[str, dict[str, Revisable]] = defaultdict(dict)
    for result in results:
        if isinstance(result, Revisable):
            variant = result.root if isinstance(result, Component) else getattr(result, "stage", "")
            keyed[result.index][f"{result.date} {result.type} {variant}"] = result
    return keyed


def _changes(old: dict[str, Revisable], new: dict[str, Revisable]) -> list[Change]:
    changes = [
        Change(key, result.date, old.get(key), new.get(key))
        for key, result in (old | new).items()
        if _content(old.get(key)) != _content(new.get(key))
    ]
    return sorted(changes, key=lambda change: change.date)


def _content(result: Revisable | None) -> tuple[object, ...]:
    """All but the index, the time and the sequence number."""
    return structs.astuple(result)[3:] if result else ()
