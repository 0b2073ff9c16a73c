"""What a correction changes: the difference between a rerun without it and a rerun with it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import NamedTuple

from msgspec import structs

from engine.messages.inputs import Correction
from engine.messages.outputs import Close, Component, Rebalance, Result, Status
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
    statuses: list[Status]
    """Those that only the corrected run raises."""
    moves_later_levels: bool

    @property
    def obstacle(self) -> str | None:
        """Why the index cannot go on from the corrected state, if it cannot."""
        if self.state.last_day is not None:
            return None
        return f"the correction would leave no start: {self.state.lacking or 'its first inputs are unusable'}"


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
    after = Rerun(started, on_closing).run(ledger, [*ledger.corrections, (len(ledger), correction)], clock)
    new, restated = _by_index(after.results), {}
    for index, state, old in _as_published(started, ledger, clock):
        corrected = after.runners[index].state
        restated[index] = Restatement(
            corrected,
            _changes(_revisable(old), _revisable(new[index])),
            _new_statuses(old, new[index]),
            _outlook(corrected) != _outlook(state),
        )
    return dict(sorted(restated.items()))


def withdrawal_of(kind: str, day: date) -> str:
    """How the status that withdraws a result begins."""
    return f"the {kind} of {day} is withdrawn"


def publish(restatement: Restatement, reason: str, runner: Runner) -> bool:
    """Republish what has changed, and say whether the corrected state is fit to go on from."""
    report, revisions, changes = runner.report, runner.state.revisions, restatement.changes
    if restatement.obstacle:
        report.status(runner.day, Condition.NOT_APPLIED, restatement.obstacle)
        return False
    if changes or restatement.moves_later_levels:
        report.status(changes[0].date if changes else runner.day, Condition.RESTATED, reason)
    for status in restatement.statuses:
        report.status(status.date, Condition(status.status), status.reason)
    for key, day, old, new in changes:
        if old or key in revisions:
            revisions[key] = revisions.get(key, 0) + (new is not None)
        if new:
            report.publish(type(new), day, *structs.astuple(new)[4:-1], revisions.get(key, 0))
        elif old:
            withdrawn = f"{withdrawal_of(old.type, day)}: {reason}"
            report.status(
                day, Condition.DISRUPTED if isinstance(old, Close) else Condition.RESTATED, withdrawn
            )
    if runner.state.halted and not restatement.state.halted:
        report.status(runner.day, Condition.RESUMED, f"the disruption is restated: {reason}")
    return True


def _as_published(
    runners: Mapping[str, Runner], ledger: Ledger, clock: int
) -> Iterator[tuple[str, IndexState, list[Result]]]:
    """Each index's run so far. It has not taken the latest corrections if they left it no start."""
    remaining = dict(runners)
    for count in range(len(ledger.corrections), -1, -1):
        rerun = Rerun(remaining).run(ledger, ledger.corrections[:count], clock)
        results = _by_index(rerun.results)
        for index, runner in rerun.runners.items():
            if not runner.is_waiting or not count:
                del remaining[index]
                yield index, runner.state, results[index]
        if not remaining:
            return


def _outlook(state: IndexState) -> tuple[object, ...]:
    return state.calculation, state.halted


def _by_index(results: list[Result]) -> dict[str, list[Result]]:
    grouped: dict[str, list[Result]] = defaultdict(list)
    for result in results:
        grouped[result.index].append(result)
    return grouped


def _revisable(results: list[Result]) -> dict[str, Revisable]:
    keyed = {}
    for result in results:
        if isinstance(result, Revisable):
            variant = result.root if isinstance(result, Component) else getattr(result, "stage", "")
            keyed[f"{result.date} {result.type} {variant}"] = result
    return keyed


def _new_statuses(old: list[Result], new: list[Result]) -> list[Status]:
    known = {_content(result) for result in old if isinstance(result, Status)}
    return [result for result in new if isinstance(result, Status) and _content(result) not in known]


def _changes(old: dict[str, Revisable], new: dict[str, Revisable]) -> list[Change]:
    changes = [
        Change(key, result.date, old.get(key), new.get(key))
        for key, result in (old | new).items()
        if _content(old.get(key)) != _content(new.get(key))
    ]
    return sorted(changes, key=lambda change: change.date)


def _content(result: Result | None) -> tuple[object, ...]:
    """All but the index, the time and the sequence number."""
    return structs.astuple(result)[3:] if result else ()
