"""The `tickdex_engine` fixture, which pytest finds wherever tickdex is installed."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from tickdex.testing import RunningEngine


@pytest.fixture
def tickdex_engine(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Callable[..., "RunningEngine"]]:
    """Starts a real broker and engine: `tickdex_engine(*files, index=..., start=..., level=...)`.

    Subscribe to its `url`, then call `play()`. Both stop when the test ends.
    """
    from tickdex.testing import running_engine

    with ExitStack() as stack:

        def start(*files: Any, **options: Any) -> "RunningEngine":
            return stack.enter_context(running_engine(tmp_path_factory.mktemp("tickdex"), *files, **options))

        yield start
