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


class NotApplicableError(Exception):
    """An action cannot be applied. The text says why."""


class Effect(NamedTuple):
    ex_price: float
    share_factor: float = 1.0
    moves_divisor: bool = False


def dividend_effect(price: float, net_payment: float, has_divisor: bool) -> Effect:
    """With a divisor, x stays and D falls. Without, x(t) = x(t−1) × p / (p − D)."""
    if has_divisor:
        return Effect(price - net_payment, moves_divisor=True)
    return Effect(price - net_payment, price / (price - net_payment))


def subscribed_rights(price: float, rights: Rights) -> Effect:
    """x(t+1) = x × (1 + B), at p(t+1) = (p + s × B) / (1 + B)"""
    return Effect((price + rights.price * rights.ratio) / (1 + rights.ratio), 1 + rights.ratio, True)


def reinvested_rights(price: float, rights: Rights) -> Effect:
    """x(t) = x(t−1) × p / (p − rB), with rB = (p − B − N) / (BV + 1)"""
    right = max(price - rights.price - (rights.dividend_disadvantage or 0), 0) / (1 / rights.ratio + 1)
    return Effect(price - right, price / (price - right)) if right else Effect(price)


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
    return Effect(price / factor, factor)
