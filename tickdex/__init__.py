"""A streaming index calculation engine.

The names in `__all__` are the whole public API. Submodules, and the packages `engine`, `feeds` and
`publishers`, are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tickdex.api import Close, Component, InputError, Rebalance, Result, Status, Tick, replay, subscribe

__all__ = ["Close", "Component", "InputError", "Rebalance", "Result", "Status", "Tick", "replay", "subscribe"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `tickdex --help` does not wait for numpy.
    if name in __all__:
        return getattr(import_module("tickdex.api"), name)
    raise AttributeError(f"module 'tickdex' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
