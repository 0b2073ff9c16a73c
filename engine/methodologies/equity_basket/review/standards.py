"""Continuous listing standards: a group that weighs more than `limit` is cut back to `cut_to`."""

from collections.abc import Callable, Sequence
from typing import Annotated

from msgspec import Meta

from engine.errors import LimitError
from engine.messages.fields import Amount, Count
from engine.methodologies.base import Section
from engine.methodologies.equity_basket.review.candidates import Candidate, Measure
from engine.methodologies.equity_basket.review.weighting import Limit
from engine.methodologies.equity_basket.review.weights import NOISE, Weights, percent

_MOST_CUTS = 10_000

Group = Callable[[], list[str]]


class _Standard(Section, frozen=True, kw_only=True, tag_field="standard"):
    limit: Limit
    cut_to: Limit

    def __post_init__(self) -> None:
        if self.cut_to > self.limit:
            raise ValueError("`cut_to` must not be above `limit`")


class Heaviest(_Standard, frozen=True, tag="heaviest"):
    count: Count

    def __str__(self) -> str:
        names = "name" if self.count == 1 else f"{self.count} names"
        return f"the limit of {percent(self.limit)} on the heaviest {names}"

    def group(self, weights: Weights) -> Group:
        return lambda: weights.heaviest_first()[: self.count]


class Below(_Standard, frozen=True, tag="below"):
    """The names that are below every one of the thresholds."""

    thresholds: Annotated[dict[Measure, Amount], Meta(min_length=1)]

    def __str__(self) -> str:
        below = " and ".join(f"{measure} below {value:,.15g}" for measure, value in self.thresholds.items())
        return f"the limit of {percent(self.limit)} on names with {below}"

    def group(self, weights: Weights) -> Group:
        verdicts = {candidate: self._is_below(candidate) for candidate in weights.pool.candidates}
        weights.pool.skip(
            str(self), [candidate for candidate, verdict in verdicts.items() if verdict is None]
        )
        caught = [candidate.symbol for candidate, verdict in verdicts.items() if verdict]
        return lambda: caught

    def _is_below(self, candidate: Candidate) -> bool | None:
        values = [(candidate.measure(measure), threshold) for measure, threshold in self.thresholds.items()]
        if any(value is not None and value >= threshold for value, threshold in values):
            return False
        return None if any(value is None for value, _ in values) else True


Standard = Heaviest | Below


def enforce(standards: Sequence[Standard], weights: Weights) -> bool:
    """Cure the first breach in the list, again and again until there is none. Says whether there was one."""
    if not weights.of:
        return False
    groups = [(standard, standard.group(weights)) for standard in standards]
    for cuts in range(_MOST_CUTS):
        for standard, group in groups:
            if weights.total(symbols := group()) > standard.limit + NOISE:
                weights.cap_group(symbols, standard.cut_to, str(standard))
                break
        else:
            return cuts > 0
    raise LimitError(f"{standard} is breached again and again")
