"""The list of methodologies."""

from typing import Any

from engine.methodologies.base import Calculator, Definition
from engine.methodologies.rolling_futures.calculator import RollingCalculator, RollingState
from engine.methodologies.rolling_futures.definition import RollingFutures

AnyDefinition = RollingFutures
AnyState = RollingState

METHODOLOGIES: dict[type[Definition], tuple[type[Calculator[Any, Any]], type[AnyState]]] = {
    RollingFutures: (RollingCalculator, RollingState),
}
