"""Weighting steps. The first sets weights, and the others cap them."""

from math import fsum
from typing import Annotated, Literal

from msgspec import Meta

from engine.errors import LimitError
from engine.methodologies.equity_basket.review.candidates import Measure
from engine.methodologies.equity_basket.review.selection import Step
from engine.methodologies.equity_basket.review.weights import NOISE, Weights, percent

Limit = Annotated[float, Meta(gt=0, le=1)]


class Equal(Step, frozen=True, tag="equal"):
    def apply(self, weights: Weights) -> None:
        candidates = weights.pool.candidates
        weights.of = {candidate.symbol: 1 / len(candidates) for candidate in candidates}


class Proportional(Step, frozen=True, tag="proportional"):
    measure: Measure
    inverse: bool = False

    def apply(self, weights: Weights) -> None:
        scores = {}
        for candidate in weights.pool.candidates:
            value = candidate.measure(self.measure)
            if value is None or value < NOISE:
                raise LimitError(f"{candidate.symbol} has no {self.measure} above zero to be weighted by")
            scores[candidate.symbol] = 1 / value if self.inverse else value
        total = fsum(scores.values())
        weights.of = {symbol: score / total for symbol, score in scores.items()}


class Cap(Step, frozen=True, tag="cap"):
    limit: Limit
    excess: Literal["pro_rata", "waterfall"] = "pro_rata"

    def apply(self, weights: Weights) -> None:
        for symbol in weights.of:
            weights.lower_ceiling(symbol, self.limit)
        name = f"the cap of {percent(self.limit)} on each name"
        if self.excess == "waterfall":
            weights.spread_in_order(name)
        else:
            weights.spread_pro_rata(name, list(weights.of))


class Concentration(Step, frozen=True, tag="concentration"):
    """The heaviest names `above` a weight may hold `together`; all `others` are capped."""

    above: Limit
    together: Limit
    others: Limit

    def apply(self, weights: Weights) -> None:
        group: dict[str, float] = {}
        room = self.together
        for symbol in weights.heaviest_first():
            weight = weights.of[symbol]
            if weight <= self.above + NOISE or room <= 0:
                break
            group[symbol] = max(room, self.others) if weight >= room - NOISE else weight
            room = 0 if weight >= room - NOISE else room - weight
        # A group with room left may still grow in later steps, but only into that room.
        growth = self.together / (self.together - room) if group else 1
        for symbol in weights.of:
            weights.lower_ceiling(symbol, group[symbol] * growth if symbol in group else self.others)
        name = (
            f"the cap of {percent(self.others)} outside the {percent(self.together)} "
            f"that names above {percent(self.above)} may hold"
        )
        weights.spread_pro_rata(name, [symbol for symbol in weights.of if symbol not in group])


class IlliquidCap(Step, frozen=True, tag="illiquid_cap"):
    limit: Limit

    def apply(self, weights: Weights) -> None:
        illiquid = [candidate.symbol for candidate in weights.pool.candidates if candidate.is_illiquid]
        total = weights.total(illiquid)
        if total > self.limit + NOISE:
            weights.cap_group(illiquid, self.limit, f"the cap of {percent(self.limit)} on illiquid names")
        else:
            for symbol in illiquid:
                weights.lower_ceiling(symbol, weights.of[symbol] * self.limit / total)


WeightingStep = Equal | Proportional | Cap | Concentration | IlliquidCap
