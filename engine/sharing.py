"""One object for equal values. With thousands of indices, that saves most memory and most comparing."""

from collections.abc import Hashable
from functools import lru_cache
from typing import TypeVar, cast

Value = TypeVar("Value", bound=Hashable)


@lru_cache(maxsize=1 << 15, typed=True)
def _first_seen(value: Hashable) -> Hashable:
    return value


def shared(value: Value) -> Value:
    return cast(Value, _first_seen(value))
