"""Selection steps. Each narrows the pool, and gives a reason for every name that it drops."""

import re
from typing import Annotated, Literal

from msgspec import Meta

from engine.messages.fields import Amount, Count, Number
from engine.methodologies.base import Section
from engine.methodologies.equity_basket.review.candidates import Candidate, Measure, Pool


class Step(Section, frozen=True, tag_field="step"):
    pass


def _unknown(measure: Measure) -> str:
    return f"no {measure}, given or from its history"


class Screen(Step, frozen=True, tag="screen"):
    measure: Measure
    minimum: Number
    member_minimum: Number | None = None

    def apply(self, pool: Pool) -> None:
        pool.keep(self._objection)

    def _objection(self, candidate: Candidate) -> str | None:
        minimum = (
            self.member_minimum if candidate.is_held and self.member_minimum is not None else self.minimum
        )
        value = candidate.measure(self.measure)
        if value is None:
            return _unknown(self.measure)
        return f"{self.measure} of {value:,.15g} is below {minimum:,.15g}" if value < minimum else None


class Industries(Step, frozen=True, tag="industries"):
    eligible: tuple[str, ...]

    def apply(self, pool: Pool) -> None:
        eligible = set(map(_letters, self.eligible))

        def objection(candidate: Candidate) -> str | None:
            industry = candidate.member and candidate.member.industry
            if not industry:
                return "no industry"
            return None if _letters(industry) in eligible else f"the industry {industry} is not eligible"

        pool.keep(objection)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


class Liquidity(Step, frozen=True, tag="liquidity"):
    """The committee may include a name that fails. It then counts as illiquid."""

    monthly_volume: Amount
    months: Count = 6

    def apply(self, pool: Pool) -> None:
        pool.skip(
            "the liquidity criterion",
            [name for name in pool.candidates if name.measure("monthly_volume") is None],
        )
        pool.keep(self._objection)

    def _objection(self, candidate: Candidate) -> str | None:
        member = candidate.member
        if not member or not member.monthly_volumes:
            return None
        volumes = member.monthly_volumes[-self.months :]
        if len(volumes) == self.months and min(volumes) >= self.monthly_volume:
            return None
        candidate.is_illiquid = True
        if member.committee_inclusion:
            return None
        return f"did not trade {self.monthly_volume:,.15g} shares in each of the last {self.months} months"


class Rank(Step, frozen=True, tag="rank"):
    """Keeps the first `count`. A member within `buffer` ranks of them displaces the last newcomer."""

    measure: Measure
    count: Count
    first: Literal["highest", "lowest"] = "highest"
    buffer: Annotated[int, Meta(ge=0)] = 0
    committee_may_raise: bool = False

    def apply(self, pool: Pool) -> None:
        pool.keep(lambda name: _unknown(self.measure) if name.measure(self.measure) is None else None)
        count = max(self.count, pool.max_components or 0) if self.committee_may_raise else self.count
        sign = -1 if self.first == "highest" else 1
        ranked = sorted(
            pool.candidates, key=lambda name: (sign * (name.measure(self.measure) or 0), name.tie_break)
        )
        reasons = {
            name.symbol: f"ranks {rank} by {self.measure}, outside the first {count}"
            for rank, name in enumerate(ranked[count:], count + 1)
        }
        spared = [name for name in ranked[count : count + self.buffer] if name.is_held]
        newcomers = [name for name in reversed(ranked[:count]) if not name.is_held]
        for member, newcomer in zip(spared, newcomers, strict=False):
            del reasons[member.symbol]
            reasons[newcomer.symbol] = f"gives way to {member.symbol}, a member within the buffer"
        pool.keep(lambda name: reasons.get(name.symbol))


SelectionStep = Screen | Industries | Liquidity | Rank
