"""An action that is restated onto another ex-date must leave the one that it had."""

from datetime import date
from itertools import chain

from msgspec import structs

from engine.messages.actions import AnyAction
from engine.messages.inputs import Correction
from engine.restating.ledger import Ledger

_MOVABLE_DAYS = 14  # as on the feed: further off, the same id names another action


def with_withdrawals(correction: Correction, ledger: Ledger) -> Correction:
    """The correction, with a withdrawal for each other ex-date that one of its actions' ids has had."""
    actions = [fact for fact in correction.facts if isinstance(fact, AnyAction) and fact.id is not None]
    dates = {action.key: action.date for action in actions if not action.withdrawn}
    if not dates:
        return correction
    known = chain((fact for _, fact in ledger), *(earlier.facts for _, earlier in ledger.corrections))
    left: dict[tuple[str, date], AnyAction] = {
        (fact.key, fact.date): structs.replace(fact, withdrawn=True, ts=None)
        for fact in known
        if isinstance(fact, AnyAction)
        and fact.key in dates
        and abs((fact.date - dates[fact.key]).days) <= _MOVABLE_DAYS
    }
    for action in actions:
        left.pop((action.key, action.date), None)
    return structs.replace(correction, facts=(*left.values(), *correction.facts))
