"""Field types that messages and definitions share. Their bounds keep every formula finite."""

from typing import Annotated, Any, Literal

from msgspec import Meta

from engine.instants import Instant, LocalTime, parse_instant
from engine.patterns import spelt

LARGEST = 1e18
SMALLEST = 1e-12

Name = Annotated[str, Meta(min_length=1, max_length=128)]
Id = Name | Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)]
Text = Annotated[str, Meta(max_length=2000)]
Currency = Annotated[str, spelt(r"([A-Z]{3}|GBp)", "a currency such as USD")]
Pair = Annotated[str, spelt(r"[A-Z]{6}", "a currency pair such as EURUSD")]
Number = Annotated[float, Meta(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Meta(ge=0, le=LARGEST)]
Positive = Annotated[float, Meta(ge=SMALLEST, le=LARGEST)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Count = Annotated[int, Meta(ge=1, le=100_000)]
Decimals = Annotated[int, Meta(ge=0, le=12)]
FixingSource = Literal["london", "new_york"]


def is_usable(price: float) -> bool:
    """Whether a price can stand under a ratio."""
    return price >= SMALLEST


def read_field(kind: type, value: Any) -> Any:
    if kind is Instant:
        return parse_instant(value)
    if kind is LocalTime:
        return LocalTime.parse(value)
    raise NotImplementedError(kind)


def write_field(value: Any) -> Any:
    if isinstance(value, Instant):
        return int(value)
    if isinstance(value, LocalTime):
        return str(value)
    raise NotImplementedError(type(value))
