"""How every index is doing, and why. Worked out in slices and kept, so that watching delays no tick."""

import asyncio
from collections import Counter
from typing import NamedTuple

from engine.instants import EARLIEST, SECOND
from engine.runner import Runner
from engine.wording import some_of
from publishers.health import Health, State, health_of
from publishers.overview import Latest
from publishers.telemetry import Telemetry

_INDICES_AT_ONCE = 250
_KEPT_FOR = 5 * SECOND  # without results, only time can make an index late


class Verdict(NamedTuple):
    state: State
    attention: bool
    """Whether a person should look."""
    reason: str | None


class Finding(NamedTuple):
    runner: Runner
    verdict: Verdict
    words: str
    """What a search looks through."""


class Survey(NamedTuple):
    findings: list[Finding]
    """Those that need attention first, then by id."""
    counts: Counter[str]
    """Of each state, of `attention` and of `stale`."""


class Surveyor:
    def __init__(self, telemetry: Telemetry) -> None:
        self._telemetry = telemetry
        self._turn = asyncio.Lock()
        self._made_from: object = None
        self._survey = Survey([], Counter())

    async def survey(self) -> Survey:
        telemetry = self._telemetry
        async with self._turn:
            sources = (telemetry.engine, telemetry.overview.version, telemetry.now() // _KEPT_FOR)
            if sources != self._made_from:
                self._survey, self._made_from = await self._look(), sources
            return self._survey

    async def _look(self) -> Survey:
        telemetry, now = self._telemetry, self._telemetry.now()
        troubled: list[Finding] = []
        well: list[Finding] = []
        counts = Counter[str]()
        for number, runner in enumerate(telemetry.engine.runners.values() if telemetry.engine else (), 1):
            latest = telemetry.overview.get(runner.id) or Latest()
            verdict = verdict_on(runner, latest, now)
            words = f"{runner.id} {runner.definition.name}".casefold()
            (troubled if verdict.attention else well).append(Finding(runner, verdict, words))
            counts[verdict.state] += 1
            if verdict.state == "calculating" and latest.tick and latest.tick.stale_weight >= 1:
                counts["stale"] += 1
            if not number % _INDICES_AT_ONCE:
                await asyncio.sleep(0)
        counts["attention"] = len(troubled)
        return Survey(troubled + well, counts)


def verdict_on(runner: Runner, latest: Latest, now: int) -> Verdict:
    health = health_of(runner, latest, now)
    if latest.committee:
        return Verdict(health.state, True, f"needs the committee: {latest.committee.reason}")
    if health.state == "waiting":
        return _waiting(runner, now)
    trouble = _trouble(runner, latest, health)
    return Verdict(health.state, trouble is not None, trouble)


def _waiting(runner: Runner, now: int) -> Verdict:
    base_date = runner.rulebook.original.base.date
    if now < EARLIEST:
        return Verdict("waiting", True, "no clock message has come yet")
    if runner.state.lacking:
        return Verdict("waiting", True, f"cannot start: {runner.state.lacking}")
    if now < runner.rulebook.original.hours.close.on(base_date):
        return Verdict("waiting", False, f"starts at the close of {base_date}")
    return Verdict("waiting", True, f"waiting for prices from {base_date} on")


def _trouble(runner: Runner, latest: Latest, health: Health) -> str | None:
    state = runner.state
    cause = latest.disruption.reason if latest.disruption else "disrupted"
    if state.lacking and runner.is_waiting:
        return f"cannot go on: {state.lacking}"
    if state.halted:
        return cause
    if health.state == "late":
        if health.tick_overdue:
            return f"no tick for {_duration(health.tick_overdue)}"
        return f"the close is {_duration(health.close_overdue)} overdue"
    if days := state.disrupted_days:
        return f"no close for {days} calculation day{'s' * (days > 1)}: {cause}"
    if held := state.held_back:
        return f"holding back the latest price of {some_of(held, 3)}"
    return None


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds // length:.0f} {unit}"
    return f"{seconds:.0f} s"
