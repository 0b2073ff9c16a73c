"""The columnar short cuts against the one-by-one path, which states the rules."""

import csv
import json
from random import Random

import pyarrow
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

from engine.instants import CYCLE, SECOND, parse_instant, to_datetime
from engine.intraday.formula import Leg, Pricing
from engine.intraday.prices import LegPrices, read_price
from engine.market.guard import Guard
from engine.market.tapes import Tapes
from engine.messages.blocks import TradeBlock
from engine.messages.codec import convert_message, encode
from engine.messages.times import instants_of_texts
from engine.rounding import Rounder, round_half_away
from feeds.files.reading import sources_at
from feeds.files.source import Reading
from feeds.intake import Entry, Intake, IntakeState
from tests.engine.hostile import HISTORY, PRICES, RULEBOOKS, START, hostile_feed, outcome
from tickdex.demo import BASE_DATE
from tickdex.replaying import Replay


def journal(random, feed):
    lines, entries = [json.dumps(message).encode() for message in feed], []
    while lines:
        count = random.choice([1, 1, 70, 500])
        entries.append(Entry(len(entries) + 1, START, "market.test", b"\n".join(lines[:count])))
        del lines[:count]
    return entries


def intake():
    return Intake(IntakeState("feed"), lambda rejection: pytest.fail(str(rejection)))


@pytest.mark.parametrize("seed", range(30))
def test_batched_and_one_by_one_input_give_identical_output(seed):
    random = Random(seed)
    entries = journal(random, hostile_feed(random))
    assert outcome(intake().read_in_blocks(entries)) == outcome(intake().read(entries))


def test_most_of_those_seeds_do_take_the_short_cut():
    def in_blocks(random):
        messages = intake().read_in_blocks(journal(random, hostile_feed(random)))
        return sum(len(message) for message in messages if isinstance(message, TradeBlock))

    assert sum(in_blocks(Random(seed)) > 1000 for seed in range(30)) > 15


@pytest.mark.parametrize("seed", range(6))
def test_an_index_does_not_depend_on_its_neighbours(seed):
    random = Random(seed)
    messages = list(intake().read_in_blocks(journal(random, hostile_feed(random))))
    together, _ = outcome(messages)
    for rulebook in RULEBOOKS:
        alone, _ = outcome(messages, [rulebook])
        assert len(alone) > 16
        assert alone == [result for result in together if f'"index":"{rulebook.id}"'.encode() in result]


@pytest.mark.parametrize(
    "odd", [b"{oops}", b'{"type":"trade"} {"type":"trade"}', b"", b'{"type":"clock","ts":4e9}']
)
def test_an_odd_line_in_a_batch_is_set_aside_as_it_is_alone(odd):
    lines = [json.dumps(message).encode() for message in hostile_feed(Random(1), cycles=4)]
    entries = [Entry(1, START, "market.test", b"\n".join([*lines, odd, *lines[:5]]))]
    bulk, single = [], []
    list(Intake(IntakeState("feed"), bulk.append).read_in_blocks(entries))
    list(Intake(IntakeState("feed"), single.append).read(entries))
    assert bulk == single
    assert len(single) == bool(odd)


def write(path, trades):
    columns = sorted({name for trade in trades for name in trade} - {"type"})
    if path.suffix == ".jsonl":
        path.write_text("".join(json.dumps(trade) + "\n" for trade in trades))
    elif path.suffix == ".csv":
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, columns, extrasaction="ignore")
            writer.writeheader()
            writer.writerows(trades)
    else:
        parquet.write_table(
            pyarrow.table({name: [trade.get(name) for trade in trades] for name in columns}), path
        )


@pytest.mark.parametrize("suffix", [".jsonl", ".csv", ".parquet"])
def test_a_file_read_in_blocks_holds_the_same_trades_on_the_same_lines(tmp_path, suffix):
    path, blocks = tmp_path / f"trades{suffix}", 0
    for seed in range(12):
        write(path, [message for message in hostile_feed(Random(seed), 8) if message["type"] == "trade"])
        read = {}
        for in_blocks in (False, True):
            numbered = [
                one for source in sources_at([path], Reading(in_blocks=in_blocks)) for one in source.messages
            ]
            blocks += any(isinstance(message, TradeBlock) for _, message in numbered)
            expanded = (
                message.numbered(line) if isinstance(message, TradeBlock) else [(line, message)]
                for line, message in numbered
            )
            read[in_blocks] = {line: without_condition(trade) for part in expanded for line, trade in part}
        assert read[True] == read[False]
    assert blocks >= 6


def without_condition(trade):
    return trade.ts, trade.symbol, trade.price, trade.size, trade.id, trade.currency, trade.is_regular


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("seed", [1, 2, 5])
def test_a_replay_in_blocks_gives_the_same_results(tmp_path, seed, newest_first):
    trades = [message for message in hostile_feed(Random(seed)) if message["type"] == "trade"]
    trades.sort(key=lambda trade: parse_instant(trade["ts"]))
    write(tmp_path / "trades.jsonl", trades[::-1] if newest_first else trades)
    facts = [
        fact
        for fact in HISTORY
        if getattr(fact, "date", None) == BASE_DATE and "SI" in getattr(fact, "symbol", "")
    ]
    (tmp_path / "facts.jsonl").write_bytes(b"\n".join(map(encode, facts)))
    results = []
    for in_blocks in (False, True):
        replay = Replay(
            [rulebook for rulebook in RULEBOOKS if rulebook.id == "SOLSIER"], reading := Reading()
        )
        reading.in_blocks = in_blocks
        results.append(list(replay.results(sources_at([tmp_path], reading))))
    assert results[0] == results[1]
    assert len({result.level for result in results[0] if result.type == "tick"}) > 3


@pytest.mark.parametrize("seed", range(10))
def test_prices_read_all_at_once_are_those_read_one_by_one(seed):
    random, tapes = Random(seed), Tapes()
    guards = [None, Guard(0.3, 2), Guard(0.005, 1), Guard(50, 4)]
    legs = [
        Leg(
            symbol,
            Pricing(random.choice(["USD", "GBX"]), 0, random.choice([None, 0, 4]), random.choice(guards)),
            price,
            since,
        )
        for symbol, price in PRICES.items()
        for since in (0, START + 5 * CYCLE)
    ]
    prices = LegPrices(legs, tapes)
    for message in map(convert_message, hostile_feed(random)):
        if message.__struct_config__.tag == "trade" and message.price:
            tapes.add(message)
        elif message.__struct_config__.tag == "cancel":
            tapes.cancel(message)
        elif message.__struct_config__.tag == "clock":
            prices.refresh(message.ts)
            at_once = [
                (prices.prices[n], prices.traded_at[n] or None, prices.held_back.get(n))
                for n in range(len(legs))
            ]
            assert at_once == [read_price(leg, tapes) for leg in legs]


@given(st.lists(st.tuples(st.decimals(-(10**6), 10**6, places=3), st.sampled_from([None, 0, 2])), min_size=9))
def test_a_column_is_rounded_as_each_number_is(cases):
    values, decimals = [float(value) for value, _ in cases], [places for _, places in cases]
    assert Rounder(decimals).round(pyarrow.array(values).to_numpy()).tolist() == list(
        map(round_half_away, values, decimals)
    )


TIMES = st.builds(
    "{}{}{}".format,
    st.integers(4 * 10**8, 4 * 10**9).map(
        lambda seconds: f"{to_datetime(seconds * SECOND):%Y-%m-%dT%H:%M:%S}"
    ),
    st.sampled_from(["", ".5", ".123", ".123456789"]),
    st.sampled_from(["Z", "+01:00", "-05:30"]),
)


@given(st.lists(TIMES, min_size=1))
def test_a_column_of_times_is_read_as_each_time_is(texts):
    assert instants_of_texts(texts).tolist() == list(map(parse_instant, texts))


@given(st.lists(TIMES, min_size=2, max_size=4), st.integers(0, 19), st.sampled_from("0369:-TZ \0\n٣"))
def test_a_damaged_time_is_never_read_differently_in_a_column(texts, position, character):
    texts[-1] = texts[-1][:position] + character + texts[-1][position + 1 :]
    column = instants_of_texts(texts)
    assert column is None or column.tolist() == list(map(parse_instant, texts))
