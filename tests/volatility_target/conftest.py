import pytest

from tests.volatility_target.basket import Basket


@pytest.fixture
def basket(tmp_path):
    return lambda *roots, changes=None: Basket(tmp_path, roots, changes)
