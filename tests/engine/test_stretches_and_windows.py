"""A TWAP window can outlast its index's close in a week when the clocks differ as they no longer do."""

from datetime import date
from pathlib import Path

import pytest

from engine.instants import SECOND, LocalTime
from engine.market.windows import Twap
from feeds.files.reading import sources_at
from feeds.files.source import Reading
from tests.support.messages import json_lines, settlement
from tickdex.replaying import Replay
from tickdex.rulebooks import load_rulebooks

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(folder, name, close, base, more=""):
    lines = (EXAMPLES / name).read_text().splitlines()
    lines = [f'close = "{close} Europe/Berlin"' if line.startswith("close =") else line for line in lines]
    (folder / name).write_text("\n".join([*lines, more]))
    return load_rulebooks([str(folder / name)], base, 100)[0]


@pytest.mark.parametrize("in_blocks", [False, True])
def test_a_window_takes_no_trade_after_the_close_of_an_index_that_has_yet_to_start(tmp_path, in_blocks):
    pricing = "[pricing]\nlive_from = 2000-01-03\nenlarge_minutes = 1"
    unstarted = example(tmp_path, "three_futures.toml", "22:57", date(2006, 6, 1), pricing)
    ticking = example(tmp_path, "gold.toml", "23:30", date(2006, 3, 27))
    start = LocalTime("14:50 America/Chicago").on(date(2006, 3, 28))  # 22:50 in Berlin
    lines = [settlement("2006-03-27", symbol, 500) for symbol in ("GCJ2006", "GCM2006")]
    lines += [
        {"type": "trade", "ts": start + second * SECOND, "symbol": "NQM2006", "price": second, "size": 1}
        for second in range(1, 900)
    ]
    (path := tmp_path / "input.jsonl").write_bytes(json_lines(lines))
    replay = Replay([unstarted, ticking], reading := Reading())
    reading.in_blocks = in_blocks
    list(replay.results(sources_at([path], reading)))
    facts = [one.message for series in replay.engine.state.market.series.values() for one in series.values()]
    # From 14:55 in Chicago to 22:57 in Berlin.
    assert [fact.price for fact in facts if isinstance(fact, Twap)] == [(300 + 420) / 2]
