"""Arrow works without the interpreter's lock, so a second core can prepare the next part of a file."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Part = TypeVar("Part")
Outcome = TypeVar("Outcome")

_PARTS_AHEAD = 2


def ahead(parts: Iterable[Part], work: Callable[[Part], Outcome]) -> Iterator[tuple[Part, Outcome]]:
    """Each part, in order, with what the work made of it."""
    under_way: deque[tuple[Part, Future[Outcome]]] = deque()
    with ThreadPoolExecutor(1) as thread:
        for part in parts:
            under_way.append((part, thread.submit(work, part)))
            if len(under_way) > _PARTS_AHEAD:
                oldest, outcome = under_way.popleft()
                yield oldest, outcome.result()
        for part, outcome in under_way:
            yield part, outcome.result()
