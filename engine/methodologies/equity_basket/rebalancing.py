"""From compositions and reviews to pending shares, and from pending shares to the basket."""

from collections.abc import Collection
from datetime import date
from math import fsum
from typing import Any

from msgspec import structs

from engine.errors import LimitError, MissingStateError
from engine.instants import ONE_DAY, days_after
from engine.messages.actions import Ending, Insolvency
from engine.messages.base import type_of
from engine.messages.baskets import Composition, Member, Universe
from engine.messages.outputs import Exclusion, Holding
from engine.methodologies.equity_basket.definition import Review
from engine.methodologies.equity_basket.keeper import Keeper
from engine.methodologies.equity_basket.review.candidates import Candidate, Pool
from engine.methodologies.equity_basket.review.dates import ReviewDates
from engine.methodologies.equity_basket.review.standards import enforce
from engine.methodologies.equity_basket.review.weights import Weights
from engine.methodologies.equity_basket.state import Pending, Shares
from engine.reporter import Condition

_SUM_TOLERANCE = 1e-4  # room for weights that were rounded for print
_UNIVERSE_KEEPS = 7 * ONE_DAY
_OLD_PRICE = 7 * ONE_DAY  # longer than a local holiday


class Rebalancing:
    """One day's work, after its prices are in. `announcements` gathers the fields of `rebalance` results."""

    def __init__(self, keeper: Keeper, day: date) -> None:
        self.announcements: list[tuple[Any, ...]] = []
        self._keeper = keeper
        self._basket = keeper.basket
        self._definition = keeper.definition
        self._day = day

    def composition(self, after: date) -> Composition | None:
        record = self._keeper.view.latest("composition", self._definition.id, self._day)
        is_new = record and record.message.date > after
        return record.message if record and is_new and isinstance(record.message, Composition) else None

    def universe(self, after: date) -> Universe | None:
        record = self._keeper.view.latest("universe", self._definition.id, self._day)
        is_new = record and record.message.date > after
        return record.message if record and is_new and isinstance(record.message, Universe) else None

    def compose(self, composition: Composition, value: float) -> None:
        """Raises `LimitError` or `MissingStateError`, with any pending review left as it was."""
        total = fsum(composition.weights.values())
        if abs(total - 1) > _SUM_TOLERANCE:
            raise LimitError(f"the composition's weights sum to {total:.10g}, not to 1")
        weights = {symbol: weight / total for symbol, weight in sorted(composition.weights.items()) if weight}
        lacking = [reason for symbol in weights if (reason := self._keeper.follow(symbol, self._day))]
        if lacking:
            raise MissingStateError(_first_few(lacking))
        if composition.date != self._day:
            reason = f"the composition of {composition.date}, no calculation day, is set at this close"
            self._keeper.note(Condition.FALLBACK, reason)
        self._thaw(weights)
        self._fix_shares(weights, value, self._day, sets_composition=True)

    def select(self, review: Review, universe: Universe, value: float, due: date) -> None:
        """Raises `LimitError`, naming every limit that cannot be met."""
        pool = self._chosen(review, universe)
        breaches = []
        if len(pool.candidates) < review.min_components:
            # No `rebalance` will carry the exclusions, so the status shows some.
            excluded = _first_few([f"{symbol}: {reason}" for symbol, reason in sorted(pool.excluded.items())])
            breaches.append(
                f"{len(pool.candidates)} names qualify, below the minimum of {review.min_components}"
                + f" ({excluded})" * bool(excluded)
            )
        weights = Weights(pool)
        try:
            for weighting in review.weighting if pool.candidates else ():
                weighting.apply(weights)
            if review.monitoring:
                enforce(review.monitoring.standards, weights)
        except LimitError as error:
            breaches.append(str(error))
        self._note_gaps(pool)
        if breaches:
            raise LimitError("; ".join(breaches))
        self._announce(weights.of, value, due, pool.exclusions(), sets_composition=True)

    def review_if_due(self, closed_on: date, value: float) -> None:
        review, keeper, day = self._definition.review, self._keeper, self._day
        upcoming = self._upcoming_reviews()
        if not review or upcoming[0].selection != day:
            stray = self.universe(closed_on)
            if stray and not (upcoming and stray.date >= upcoming[0].selection - _UNIVERSE_KEEPS):
                next_one = (
                    f"the next selection day is {upcoming[0].selection}"
                    if upcoming
                    else "the index has no reviews"
                )
                keeper.note(Condition.NOT_APPLIED, f"the universe of {stray.date} is not used: {next_one}")
            return
        dates, pending = upcoming[0], self._basket.pending
        if pending and (pending.sets_composition or not dates.is_ordinary):
            reason = f"the review is not held: the composition due on {pending.due} is not yet in force"
            keeper.note(Condition.NOT_APPLIED, reason)
            return
        universe = self.universe(
            max(day - _UNIVERSE_KEEPS - ONE_DAY, min(self._definition.base.date, day - ONE_DAY))
        )
        if universe and universe.date != day:
            keeper.note(
                Condition.FALLBACK, f"no universe for the selection day; that of {universe.date} is used"
            )
        try:
            if dates.is_ordinary and universe:
                self.select(review, universe, value, dates.adjustment)
                return
            if dates.is_ordinary:
                keeper.note(
                    Condition.FALLBACK, "no universe by the selection day's close; the composition stays"
                )
            self._monitor(review, universe, value, dates.adjustment)
        except (LimitError, MissingStateError) as error:
            keeper.note(Condition.NEEDS_COMMITTEE, f"the composition stays: {error}")

    def adopt_if_due(self, level: float) -> None:
        basket, pending = self._basket, self._basket.pending
        if pending is None or pending.due > self._day:
            return
        basket.pending = None
        if not level or not basket.value_of(pending.shares):
            self._keeper.note(Condition.NEEDS_COMMITTEE, "the composition stays: the new one has no value")
            return
        if pending.fixed_on == self._day and not self._keeper.has_divisor:
            basket.shares = pending.shares  # a correction factor would only round them twice
        else:
            self._keeper.hold_at_level(pending.shares, level)
        self.announcements.append(("effective", self._day, _holdings(basket.weights(), basket.shares), ()))
        if pending.sets_composition:
            basket.events = {}

    def _thaw(self, symbols: Collection[str]) -> None:
        """The committee may keep a share after its event. It is bought at the day's price, if any."""
        basket, keeper = self._basket, self._keeper
        for symbol in sorted(basket.events.keys() & symbols & basket.prices.keys()):
            frozen = structs.replace(basket.prices[symbol], since=keeper.view.cutoff.close.on(self._day))
            standing, _ = keeper.book.after_close(symbol, self._day, frozen)
            keeper.carry(symbol, standing or frozen, self._day)

    def _upcoming_reviews(self) -> list[ReviewDates]:
        """Next year's only review may have had its selection day this year."""
        for year in (self._day.year, self._day.year + 1):
            reviews = self._definition.reviews_around(year)
            if upcoming := [dates for dates in reviews if dates.selection >= self._day]:
                return upcoming
        return []

    def _chosen(self, review: Review, universe: Universe) -> Pool:
        """Only a name that is chosen needs a price. Without one, the choice is made again without it."""
        candidates = [self._candidate(review, member.symbol, member) for member in universe.members]
        ended = {symbol: f"is out after its {event}" for symbol, event in self._basket.events.items()}
        passed_over: dict[str, str] = {}
        while True:
            pool = Pool(candidates, universe.max_components)
            pool.keep(lambda name: ended.get(name.symbol) or passed_over.get(name.symbol))
            for step in review.selection:
                step.apply(pool)
            obstacles = {name.symbol: why for name in pool.candidates if (why := self._obstacle(name))}
            if not obstacles:
                break
            passed_over.update(obstacles)
        if passed_over:
            reasons = _first_few([reason for _, reason in sorted(passed_over.items())])
            if not pool.candidates:
                raise MissingStateError(f"no chosen member of the universe can be bought: {reasons}")
            pool.gaps.append(f"names that cannot be bought are passed over: {reasons}")
        if unusable := sorted(dividend for name in candidates for dividend in name.unusable_dividends):
            pool.gaps.append(f"computed yields leave out dividends: {_first_few(unusable)}")
        for symbol in self._basket.shares.keys() - {member.symbol for member in universe.members}:
            pool.excluded[symbol] = "not in the universe"
        return pool

    def _obstacle(self, candidate: Candidate) -> str | None:
        """Why a name cannot be bought at the day's close."""
        symbol = candidate.symbol
        if (lacking := self._keeper.follow(symbol, self._day)) or candidate.is_held:
            return lacking
        # The index has not followed a newcomer, so it has missed any event that ended its trading.
        for day in days_after(self._basket.prices[symbol].date - ONE_DAY, self._day):
            for action in self._keeper.view.actions(day, (symbol,)):
                if isinstance(action, Ending | Insolvency):
                    return f"no closing price for {symbol} after its {type_of(action)} on {day}"
        return None

    def _candidate(self, review: Review, symbol: str, member: Member | None) -> Candidate:
        return Candidate(
            symbol, member, symbol in self._basket.shares, self._keeper.book, review.history, self._day
        )

    def _monitor(self, review: Review, universe: Universe | None, value: float, due: date) -> None:
        basket = self._basket
        if review.monitoring is None or not value:
            return
        members = {member.symbol: member for member in universe.members} if universe else {}
        current = {symbol: weight for symbol, weight in basket.weights().items() if weight}
        weights = Weights(Pool([self._candidate(review, symbol, members.get(symbol)) for symbol in current]))
        weights.of = current
        try:
            if enforce(review.monitoring.standards, weights):
                self._announce(weights.of, value, due, (), sets_composition=False)
        finally:
            self._note_gaps(weights.pool)

    def _note_gaps(self, pool: Pool) -> None:
        for gap in pool.gaps:
            self._keeper.note(Condition.FALLBACK, gap)

    def _announce(
        self,
        weights: dict[str, float],
        value: float,
        due: date,
        excluded: tuple[Exclusion, ...],
        sets_composition: bool,
    ) -> None:
        shares = self._fix_shares(weights, value, due, sets_composition)
        self.announcements.append(("announced", due, _holdings(weights, shares), excluded))

    def _fix_shares(
        self, weights: dict[str, float], value: float, due: date, sets_composition: bool
    ) -> Shares:
        """x = w × value / (p × f)"""
        basket, keeper = self._basket, self._keeper
        shares = {
            symbol: keeper.round_shares(weights[symbol] * value / basket.unit_value(symbol))
            for symbol in sorted(weights)
        }
        if unlisted := [symbol for symbol in shares if symbol not in keeper.view.market.instruments]:
            assumed = ", ".join(f"{symbol} in {basket.prices[symbol].currency}" for symbol in unlisted[:20])
            keeper.note(Condition.FALLBACK, f"with no `instrument` message, prices are taken as {assumed}")
        recent = self._day - _OLD_PRICE
        if old := [
            f"{symbol} of {basket.prices[symbol].date}"
            for symbol in shares
            if symbol not in basket.shares and basket.prices[symbol].date < recent
        ]:
            keeper.note(Condition.FALLBACK, f"newcomers are bought at old prices: {_first_few(old)}")
        if too_small := [symbol for symbol, count in shares.items() if not count]:
            keeper.note(Condition.FALLBACK, f"the number of shares rounds to zero: {_first_few(too_small)}")
        if not sets_composition:  # what has no value yet, such as a spin-off, has no weight to change
            shares |= {symbol: count for symbol, count in basket.shares.items() if symbol not in weights}
        basket.pending = Pending(shares, self._day, due, sets_composition)
        return shares


def _first_few(texts: list[str]) -> str:
    return "; ".join(texts[:5]) + f"; and {len(texts) - 5} more" * (len(texts) > 5)


def _holdings(weights: dict[str, float], shares: Shares) -> tuple[Holding, ...]:
    """Heaviest first. Neither the order nor the digits show the noise of binary arithmetic."""
    ranked = sorted([(-round(weights.get(symbol, 0.0) * 1e12), symbol) for symbol in shares])
    return tuple(
        [
            Holding(symbol, round(weights.get(symbol, 0.0) * 1e15) / 1e15, shares[symbol])
            for _, symbol in ranked
        ]
    )
