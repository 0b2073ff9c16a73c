"""Which prices are too far from the last good one to be believed alone."""

from collections.abc import Sequence

from msgspec import Struct

JUMP = 50.0
"""Pounds taken for pence is 100 times; a real move of a half may come on top."""


def is_jump(price: float, reference: float) -> bool:
    return reference > 0 and not reference / JUMP < price < reference * JUMP


class Guard(Struct, frozen=True, cache_hash=True, gc=False):
    band: float
    confirmations: int

    def agrees(self, price: float, reference: float) -> bool:
        is_near = abs(price - reference) <= reference * self.band * (1 + 1e-12)
        return is_near and price > 0 and not is_jump(price, reference)

    def confirms(self, run: Sequence[float]) -> bool:
        """Whether a run is long and close enough for its last price to be accepted, whatever came before."""
        return len(run) > self.confirmations and all(map(self.agrees, run[1:], run))

    def last_accepted(self, reference: float, prices: Sequence[float]) -> int:
        """The position of the last price to use, or -1 for the reference.

        A price is accepted if it agrees with the last accepted one, or ends a run of neighbours that agree.
        """
        accepted, run = -1, 0
        for position, price in enumerate(prices):
            run = run + 1 if position and self.agrees(price, prices[position - 1]) else 0
            if run >= self.confirmations or self.agrees(price, reference):
                accepted, reference = position, price
        return accepted


JUMPS_ONLY = Guard(band=JUMP, confirmations=2)
"""For futures, where the guidelines know no band."""
