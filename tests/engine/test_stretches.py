"""Many cycles' trades taken at once, against cycle by cycle and one by one."""

import json
from random import Random

import pytest

from engine.core import Engine, EngineState
from engine.instants import CYCLE, to_datetime
from engine.messages.batches import decode_batch
from engine.messages.codec import convert_message
from engine.packing import unpacker
from feeds.files.reading import sources_at
from feeds.files.source import Reading
from feeds.files.timeline import Timeline
from tests.engine.hostile import CLOSE, PRICES, RULEBOOKS, START, hostile_feed, opened, outcome


def replayed(folder, in_blocks, taken=None, ticks=True):
    """Stretches are offered only if there is a list in which to note the answers."""

    def messages(engine):
        def take_ahead(block):
            taken.append(engine.take_ahead(block))
            return taken[-1]

        with Timeline(sources_at([folder], reading := Reading(in_blocks=in_blocks)), reading) as timeline:
            yield from timeline.batches(CLOSE, None if taken is None else take_ahead)

    return outcome(messages, ticks=ticks)


@pytest.mark.parametrize("seeds", [range(start, start + 6) for start in (0, 6, 12, 18)], ids=str)
def test_trades_taken_ahead_give_identical_output(tmp_path, monkeypatch, seeds):
    monkeypatch.setattr("feeds.files.stretches._LONGEST", 9 * CYCLE)
    taken = []
    for seed in seeds:
        random = Random(seed)
        # 140 cycles pass the end of the TWAP windows, of some indices' hours, and of the input.
        feed = [one for one in hostile_feed(random, 140, (0, 0, 0.0005, 0.002)) if one["type"] != "clock"]
        apart = random.choice([None, "SIK2026"])  # blocks of two files overlap in time
        for name in ("a", "b"):
            own = [one for one in feed if (one.get("symbol", "") == apart) == (name == "b")]
            (tmp_path / f"{name}.jsonl").write_text("".join(json.dumps(one) + "\n" for one in own))
        ticks = seed % 3 > 0
        ahead = replayed(tmp_path, True, taken, ticks)
        assert ahead == replayed(tmp_path, True, ticks=ticks), seed
        assert ahead[0] == replayed(tmp_path, False, ticks=ticks)[0], seed
    assert taken.count(True) > 10
    assert taken.count(False) > 10


def ticking_engine(ticks=True):
    engine = Engine(RULEBOOKS, unpacker(EngineState)(opened()), ticks=ticks)
    quote = {"type": "fx", "ts": START + 1, "pair": "EURUSD", "rate": 1.1}
    list(engine.run(map(convert_message, [quote, {"type": "clock", "ts": START + CYCLE}])))
    return engine


def silver_trades(moves):
    """One a second."""
    lines = (
        {"type": "trade", "ts": START + CYCLE + second * 10**9, "symbol": "SIK2026", "price": price}
        for second, price in enumerate((PRICES["SIK2026"] * move for move in moves), 1)
    )
    ((_, block),) = decode_batch("".join(json.dumps(line) + "\n" for line in lines).encode())
    return block


@pytest.mark.parametrize(
    ("moves", "is_taken"),
    [
        ([1] * 60, True),
        ([1] * 29 + [100] + [1] * 30, False),  # it must be reported as held back at its boundary
        ([1] * 2100, False),  # the indices close meanwhile
    ],
)
def test_a_stretch_in_which_anything_happens_is_left_to_the_cycles(moves, is_taken):
    engine = ticking_engine()
    assert engine.take_ahead(silver_trades(moves)) == is_taken
    assert engine.state.market.tapes.counts.sum() == (len(moves) if is_taken else 0)


@pytest.mark.parametrize("ticks", [True, False])
def test_a_wild_trade_in_the_last_cycle_is_reported_though_nothing_follows_it(ticks):
    engine = ticking_engine(ticks)
    assert engine.take_ahead(silver_trades([1] * 59 + [100]))
    results = engine.run([convert_message({"type": "clock", "ts": START + 9 * CYCLE})])
    statuses = {(result.status, result.ts) for result in results if result.type == "status"}
    assert statuses == {("held_back", to_datetime(START + 5 * CYCLE))}
