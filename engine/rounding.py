"""Rounding half away from zero, on the decimal value that a float stands for: 2.675 gives 2.68."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from math import floor

import numpy as np
from numpy.typing import NDArray

_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)
_NOISE = 1e-14
_FEW = 8


def round_half_away(value: float, decimals: int | None) -> float:
    if decimals is None:
        return value
    scale = 10.0**decimals
    scaled = value * scale
    nearest = floor(scaled + 0.5)
    if 0.5 - abs(scaled - nearest) > abs(scaled) * _NOISE:
        return nearest / scale
    # Near a tie. Fifteen digits are all that a float holds for sure; the rest is arithmetic's noise.
    digits = f"{value:.15g}" if abs(scaled) < 1e14 else repr(value)
    return float(Decimal(digits).quantize(Decimal(1).scaleb(-decimals), context=_EXACT))


class Rounder:
    """`round_half_away` for a column whose every position has its own decimals, or for rows of such."""

    def __init__(self, decimals: Sequence[int | None]) -> None:
        self._decimals = decimals
        self._scales = np.array([10.0 ** (places or 0) for places in decimals])
        self._is_exact = np.array([places is None for places in decimals]) if None in decimals else None

    def round(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        if values.ndim == 1 and len(values) <= _FEW:
            return np.array(list(map(round_half_away, values.tolist(), self._decimals)))
        scaled = values * self._scales
        nearest = np.floor(scaled + 0.5)
        is_near_a_tie = 0.5 - np.abs(scaled - nearest) <= np.abs(scaled) * _NOISE
        rounded: NDArray[np.float64] = nearest / self._scales
        if self._is_exact is not None:
            np.copyto(rounded, values, where=self._is_exact)
        for place in np.flatnonzero(is_near_a_tie).tolist():
            decimals = self._decimals[place % len(self._decimals)]
            rounded.flat[place] = round_half_away(values.item(place), decimals)
        return rounded
