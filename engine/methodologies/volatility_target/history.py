"""Where the trackers begin."""

from datetime import date

from engine.errors import MissingStateError
from engine.instants import days_after
from engine.market.fx import FxRules, Rate, closing_rate
from engine.market.view import MarketView
from engine.methodologies.contracts import root_of
from engine.methodologies.volatility_target.definition import VolatilityTarget
from engine.methodologies.volatility_target.trackers import reference_prices


def fx_rules(definition: VolatilityTarget, view: MarketView, day: date) -> FxRules:
    earlier = definition.pricing.fixing_before_live
    return FxRules(definition.currency, definition.fixing_on(day), view.cutoff, fallback_source=earlier)


def fixing(
    definition: VolatilityTarget, view: MarketView, currency: str, day: date
) -> tuple[Rate | None, bool]:
    """The day's rate, and whether it is from the source used before the live date, for want of the other."""
    rules = fx_rules(definition, view, day)
    if rate := closing_rate(view, currency, rules, day):
        return rate, False
    earlier = FxRules(rules.into, definition.pricing.fixing_before_live, view.cutoff)
    return closing_rate(view, currency, earlier, day), True


def first_tracker_day(definition: VolatilityTarget, view: MarketView) -> date:
    """Raises `MissingStateError` unless that leaves the look-backs enough days before the base date."""
    base, needed = definition.base, definition.history_days
    roots = {tracker.root for tracker in definition.trackers}
    priced: dict[str | None, set[date]] = {root: set() for root in roots}
    for key, series in view.market.series.items():
        if key.startswith("settlement ") and (root := root_of(key.removeprefix("settlement "))) in roots:
            priced[root].update(series)
    lacking = [f"no settlement for {root}" for root in sorted(roots) if not priced[root]]
    for day in sorted(set.intersection(*priced.values())):
        if day < (base.trackers_from or day) or not definition.calendar.is_open(day):
            continue
        lacking = lacking_on(definition, view, day)
        if not lacking:
            known = sum(map(definition.calendar.is_open, days_after(day, base.date)))
            if known >= needed:
                return day
            cause = f"all trackers first have a price on {day}"
            raise MissingStateError(_shortfall(definition, needed - known, [cause]))
    raise MissingStateError(
        _shortfall(definition, needed, lacking or ["no date has a price for every tracker"])
    )


def lacking_on(definition: VolatilityTarget, view: MarketView, day: date) -> list[str]:
    """Why the trackers cannot begin on a day."""
    lacking = []
    for tracker in definition.trackers:
        lacking += reference_prices(definition, tracker, definition.mix_after(tracker, day), view, day)[1]
        if fixing(definition, view, tracker.currency, day)[0] is None:
            lacking.append(f"no {definition.fixing_on(day)} fixing by {day} converts {tracker.currency}")
    return list(dict.fromkeys(lacking))


def _shortfall(definition: VolatilityTarget, missing: int, causes: list[str]) -> str:
    return (
        f"{missing} of the {definition.history_days} weekdays of history before {definition.base.date} "
        f"are missing ({'; '.join(causes[:3])})"
    )
