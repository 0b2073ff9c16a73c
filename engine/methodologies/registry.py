"""The list of methodologies."""

from typing import Any

from engine.methodologies.base import Calculator, Definition
from engine.methodologies.equity_basket.calculator import EquityCalculator
from engine.methodologies.equity_basket.definition import EquityBasket
from engine.methodologies.equity_basket.state import EquityState
from engine.methodologies.rolling_futures.calculator import RollingCalculator, RollingState
from engine.methodologies.rolling_futures.definition import RollingFutures
from engine.methodologies.volatility_target.calculator import (
    VolatilityTargetCalculator,
    VolatilityTargetState,
)
from engine.methodologies.volatility_target.definition import VolatilityTarget

AnyDefinition = RollingFutures | EquityBasket | VolatilityTarget
AnyState = RollingState | EquityState | VolatilityTargetState

METHODOLOGIES: dict[type[Definition], tuple[type[Calculator[Any, Any]], type[AnyState]]] = {
    RollingFutures: (RollingCalculator, RollingState),
    EquityBasket: (EquityCalculator, EquityState),
    VolatilityTarget: (VolatilityTargetCalculator, VolatilityTargetState),
}
