"""Rounding half away from zero, on the decimal value that a float stands for: 2.675 gives 2.68."""

from decimal import ROUND_HALF_UP, Context, Decimal
from math import floor

_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)


def round_half_away(value: float, decimals: int | None) -> float:
    if decimals is None:
        return value
    scale = 10.0**decimals
    scaled = value * scale
    nearest = floor(scaled + 0.5)
    if 0.5 - abs(scaled - nearest) > abs(scaled) * 1e-14:
        return nearest / scale
    # Near a tie. Fifteen digits are all that a float holds for sure; the rest is arithmetic's noise.
    digits = f"{value:.15g}" if abs(scaled) < 1e14 else repr(value)
    return float(Decimal(digits).quantize(Decimal(1).scaleb(-decimals), context=_EXACT))
