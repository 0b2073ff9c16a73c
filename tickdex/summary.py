"""What a replay did with its input, in a few lines."""

from collections import Counter
from collections.abc import Iterator

from engine.instants import local_date
from engine.methodologies.contracts import root_of
from tickdex.replaying import Replay

_SHOWN = 10


def summary_of(replay: Replay) -> Iterator[str]:
    reading = replay.reading
    yield from reading.notes
    if replay.span is None:  # reading was cut short, and the error says the rest
        return
    unused = (
        Counter({reason.explanation: count for reason, count in replay.disregarded.items()}) + reading.skipped
    )
    unknown = _unknown_symbols(replay)
    if unknown:
        unused["of a symbol that no index uses"] = unknown.total()
    used = max(reading.rows - unused.total(), 0)
    yield f"rows: {reading.rows:,} read, {used:,} used, {unused.total():,} disregarded"
    for reason, count in unused.most_common():
        yield f"  {count:,} {reason}"
    if unknown:
        yield f"unknown symbols: {_first_of([symbol for symbol, _ in unknown.most_common()])}"
    if replay.other_indices:
        yield f"inputs for indices that are not calculated: {_first_of(sorted(replay.other_indices))}"
    if replay.span:
        yield f"dates: {local_date(replay.span[0])} to {local_date(replay.span[1])}"
    if replay.engine.has_started:
        yield from replay.unstarted()


def _first_of(names: list[str]) -> str:
    return ", ".join(names[:_SHOWN]) + f" and {len(names) - _SHOWN:,} more" * (len(names) > _SHOWN)


def _unknown_symbols(replay: Replay) -> Counter[str]:
    roots = {root for rulebook in replay.rulebooks for root in rulebook.roots.values()}
    return +Counter(
        {
            symbol: count
            for symbol, count in replay.prices.items()
            if symbol not in replay.named and root_of(symbol) not in roots
        }
    )
