"""Many cycles' trades taken at once, against cycle by cycle and one by one."""

import json
import tracemalloc
from random import Random

import pytest

from engine.core import Engine, EngineState
from engine.instants import CYCLE, to_datetime
from engine.messages.batches import decode_batch
from engine.messages.blocks import TradeBlock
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


def write_feed(folder, seed, chances):
    """Over the end of the indices' hours, in two files that overlap in time and may share symbols."""
    random, files = Random(seed), ([], [])
    share = random.choice([0, 0.5])
    for message in hostile_feed(random, 140, chances, busiest=80):
        if message["type"] != "clock":
            files[message.get("symbol") == "SIK2026" or random.random() < share].append(json.dumps(message))
    for name, lines in zip("ab", files, strict=True):
        (folder / f"{name}.jsonl").write_text("\n".join(lines))


@pytest.mark.parametrize("ticks", [True, False])
def test_trades_taken_ahead_give_identical_output(tmp_path, monkeypatch, ticks):
    monkeypatch.setattr("feeds.files.stretches._LONGEST", 9 * CYCLE)
    taken = []
    for seed in range(5) if ticks else range(8, 12):
        write_feed(tmp_path, seed, (0, 0, 0.001, 0.005))
        assert replayed(tmp_path, True, taken, ticks) == replayed(tmp_path, False, ticks=ticks), seed
    assert min(taken.count(True), taken.count(False)) > 5


def test_files_of_one_quiet_symbol_each_are_merged_in_little_more_room_than_their_columns(tmp_path):
    times = range(START, START + 1000 * CYCLE, CYCLE)
    for symbol in "ABCD":
        lines = (json.dumps({"type": "trade", "ts": time, "symbol": symbol, "price": 30}) for time in times)
        (tmp_path / f"{symbol}.jsonl").write_text("\n".join(lines))

    def bytes_a_trade():
        with Timeline(sources_at([tmp_path], reading := Reading(in_blocks=True)), reading) as timeline:
            tracemalloc.start()
            count = sum(len(one) for one in timeline.batches(times[-1]) if isinstance(one, TradeBlock))
            _, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
        assert count > 3900
        return peak / count

    # A row takes 32 bytes, and a block of its own over 700. Any one run may also count an import.
    assert min(bytes_a_trade(), bytes_a_trade()) < 200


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
