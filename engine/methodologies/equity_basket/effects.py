"""What each corporate action does to a price and to a number of shares, in the guidelines' terms."""

from typing import NamedTuple

from engine.messages.actions import (
    CapitalReduction,
    ParValueChange,
    Rights,
    ShareChange,
    Split,
    StockDistribution,
)
from engine.messages.fields import LARGEST, SMALLEST


class NotApplicableError(Exception):
    """An action cannot be applied. The text says why."""


class Effect(NamedTuple):
    ex_price: float
    share_factor: float = 1.0
    moves_divisor: bool = False


def _checked(ex_price: float) -> float:
    if not SMALLEST <= ex_price <= LARGEST:
        raise NotApplicableError(f"it would leave a price of {ex_price:.10g}")
    return ex_price


def dividend_effect(price: float, net_payment: float, has_divisor: bool) -> Effect:
    """With a divisor, x stays and D falls. Without, x(t) = x(t−1) × p / (p − D)."""
    ex_price = _checked(price - net_payment)
    return Effect(ex_price, moves_divisor=True) if has_divisor else Effect(ex_price, price / ex_price)


def subscribed_rights(price: float, rights: Rights) -> Effect:
    """x(t+1) = x × (1 + B), at p(t+1) = (p + s × B) / (1 + B)"""
    ex_price = _checked((price + rights.price * rights.ratio) / (1 + rights.ratio))
    return Effect(ex_price, 1 + rights.ratio, moves_divisor=True)


def reinvested_rights(price: float, rights: Rights) -> Effect:
    """x(t) = x(t−1) × p / (p − rB), with rB = (p − B − N) / (BV + 1)"""
    right = max(price - rights.price - (rights.dividend_disadvantage or 0), 0) / (1 / rights.ratio + 1)
    ex_price = _checked(price - right)
    return Effect(ex_price, price / ex_price)


def share_change_effect(
    action: ShareChange, price: float, previous_close: float, has_divisor: bool
) -> Effect:
    match action:
        case Rights() if action.price >= previous_close:
            return Effect(price)
        case Rights():
            return subscribed_rights(price, action) if has_divisor else reinvested_rights(price, action)
        case StockDistribution():
            factor = 1 + action.ratio
        case Split():
            factor = action.ratio
        case ParValueChange():
            factor = action.old_par / action.new_par
        case CapitalReduction():
            factor = 1 / action.ratio
    return Effect(price and _checked(price / factor), factor)  # an insolvent share may stand at zero
