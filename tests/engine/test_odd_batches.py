"""Odd input, on which a short cut could part from the one-by-one path."""

import json
from collections import Counter
from random import Random

import pytest

from engine import trading, waiting
from engine.core import Engine
from engine.instants import CYCLE, DAY, HOUR, SECOND, format_instant, parse_instant
from engine.messages.blocks import TradeBlock, is_plain
from feeds.files.reading import sources_at
from feeds.files.source import Reading
from feeds.files.timeline import Timeline
from feeds.intake import HEARTBEAT, Entry, Intake, IntakeState

NOW = parse_instant("2026-03-02T14:30:00Z")
CLOCK = {"type": "clock", "ts": NOW}


def trade(time, symbol="A", price=10, **more):
    return {"type": "trade", "ts": time, "symbol": symbol, "price": price, **more}


def quote(time):
    return {"type": "fx", "ts": time, "pair": "EURUSD", "rate": 1.1}


def lines(messages):
    return b"".join((one if isinstance(one, bytes) else json.dumps(one).encode()) + b"\n" for one in messages)


def entries_of(*payloads):
    return [Entry(number, NOW, "market.test", lines(one)) for number, one in enumerate(payloads, 1)]


def taken_in(read, entries, clock="feed"):
    """Plain trades and other messages each keep their order, and both their place between the clocks."""
    rejections, messages, clocks = [], {True: [], False: []}, 0
    intake = Intake(IntakeState(clock), rejections.append)
    for batched in read(intake, entries):
        clocks += batched.__struct_config__.tag == "clock"
        for message in batched if isinstance(batched, TradeBlock) else [batched]:
            messages[is_plain(message)].append((clocks, message))
    return messages, rejections, intake.state


def trades_in_blocks(entries, clock="feed"):
    messages = Intake(IntakeState(clock), lambda rejection: None).read_in_blocks(entries)
    return sum(len(message) for message in messages if isinstance(message, TradeBlock))


TIME = b'"ts":"2026-03-02T14:30:00.25Z"'
GOOD = b'"type":"trade",' + TIME + b',"symbol":"A","price":10'
ODD_VALUES = [
    b"true",
    b"null",
    b'""',
    b"-0.0",
    b"1e19",
    b"1e999",
    b"9" * 19,
    b"9" * 400,
    b'"\\ud800"',
    b'"\xff"',
]
ODD_LINES = [
    b"{" + TIME + b',"symbol":"A","price":10}',
    b'{"t\\u0073":"soon",' + GOOD + b"}",
    b"{" + GOOD.replace(b".25Z", b"Z\\u0000\\u0000\\u0000") + b"}",
    b"{" + GOOD + b',"type":"cancel","id":1}',
    b"{" + GOOD + b"}\r",
    *(
        form % {b"good": GOOD, b"key": key, b"value": value}
        for form in (b'{%(good)s,"%(key)s":%(value)s}', b'{"%(key)s":%(value)s,%(good)s,"size":1}')
        for key in (b"type", b"ts", b"symbol", b"price", b"size", b"id", b"currency", b"other")
        for value in ODD_VALUES
    ),
]


@pytest.mark.parametrize("more", [b"", b',"size":2,"id":7', b',"currency":"USD"'])
def test_an_odd_line_means_the_same_among_plain_trades(more):
    plain = [b"{" + GOOD + more + b"}"] * 60
    assert trades_in_blocks(entries_of(plain)) == 60
    for odd in ODD_LINES:
        entries = entries_of([*plain, odd])
        assert taken_in(Intake.read_in_blocks, entries) == taken_in(Intake.read, entries), odd


@pytest.mark.parametrize("seed", range(8))
def test_the_wall_clock_cuts_and_refuses_the_same_in_blocks(seed):
    random, entries, now = Random(seed), [Entry(1, NOW, HEARTBEAT, b"")], NOW
    for position in range(2, 120):
        now += random.choice([0, 0, 1, SECOND, -now % CYCLE, 2 * CYCLE])
        odd = [
            trade(now + HOUR),
            trade(now + HOUR + 1),
            trade(now - 7 * DAY - 1),
            trade(now - 7 * DAY),
            CLOCK,
        ]
        messages = [trade(now - random.randrange(CYCLE)) for _ in range(random.choice([1, 30, 90]))]
        messages.insert(1, random.choice(odd) if random.random() < 0.2 else quote(now))
        entries.append(Entry(position, now, "market.test", lines(messages)))
    one_by_one = taken_in(Intake.read, entries, "wall")
    assert taken_in(Intake.read_in_blocks, entries, "wall") == one_by_one
    assert one_by_one[1]
    assert trades_in_blocks(entries, "wall") > 1000


def both_ways(*payloads):
    """What is on the tapes, and what was disregarded."""
    entries, outcomes = entries_of(*payloads), []
    for read in (Intake.read, Intake.read_in_blocks):
        unused = Counter()
        engine = Engine([], on_disregard=lambda *case, unused=unused: unused.update([case]))
        intake = Intake(IntakeState("feed"), pytest.fail)
        for entry in entries:
            list(engine.run(read(intake, [entry])))
        tapes = engine.state.market.tapes
        outcomes.append(({symbol: tapes.prints(slot) for symbol, slot in tapes.slots.items()}, unused))
    assert trades_in_blocks(entries)
    assert outcomes[0] == outcomes[1]
    return outcomes[0]


def test_a_late_trade_leaves_its_id_to_no_later_trade():
    cancel = {"type": "cancel", "ts": NOW, "symbol": "A", "id": 7}
    late, later = [trade(NOW + 2), trade(NOW + 1, id=7)], [trade(NOW + 3 + n) for n in range(100)]
    tapes, _ = both_ways([CLOCK], late, later, [cancel])
    assert len(tapes["A"]) == 64


def test_a_full_waiting_room_turns_the_same_messages_away(monkeypatch):
    monkeypatch.setattr(waiting, "MOST_WAITING", 80)
    early = [trade(NOW + 2 * CYCLE + n) for n in range(100)]
    _, unused = both_ways([CLOCK], [*early, quote(NOW + 2 * CYCLE), early[-1]])
    assert unused.total() == 101 - 80


def test_a_waiting_trade_takes_up_no_place_among_the_symbols(monkeypatch):
    monkeypatch.setattr(trading, "MOST_SYMBOLS", 10)
    first = [*(trade(NOW + n) for n in range(100)), trade(NOW + 2 * CYCLE, "EARLY")]
    flood = [trade(NOW, f"B{n}") for n in range(9)]
    tapes, _ = both_ways([CLOCK], first, flood, [{"type": "clock", "ts": NOW + 2 * CYCLE}])
    assert "EARLY" not in tapes


def replayed(path, in_blocks):
    """Each plain trade's price and line."""
    reading, trades = Reading(in_blocks=in_blocks), []
    reading.bad_line = lambda *place: reading.skipped.update(["bad"])
    with Timeline(sources_at([path], reading), reading) as timeline:
        for batched in filter(is_plain, timeline.batches(0)):
            for one in batched if isinstance(batched, TradeBlock) else [batched]:
                trades.append((one.price, timeline.place_of(one)[1]))
    return trades


@pytest.mark.parametrize("in_blocks", [False, True])
def test_quotes_do_not_hide_that_a_file_runs_newest_first(tmp_path, in_blocks):
    trades = [trade(NOW - n // 2, price=100 - n) for n in range(100)]
    (path := tmp_path / "day.jsonl").write_bytes(lines([*trades, quote(NOW - 50)]))
    assert [price for price, _ in replayed(path, in_blocks)] == list(range(1, 101))


@pytest.mark.parametrize("in_blocks", [False, True])
def test_trades_beside_an_implausible_one_keep_their_lines(tmp_path, in_blocks):
    trades = [trade(NOW + line, price=line) for line in range(2, 100)]
    (path := tmp_path / "day.jsonl").write_bytes(lines([CLOCK, *trades, trade(NOW + 100 * DAY)]))
    assert replayed(path, in_blocks) == [(line, line) for line in range(2, 100)]


@pytest.mark.parametrize("in_blocks", [False, True])
def test_a_row_that_is_commented_out_is_no_trade(tmp_path, in_blocks):
    rows = [f"{'#' * (n == 500)}{'x' * 30},{format_instant(NOW + n)},A,{n}," for n in range(1, 601)]
    (path := tmp_path / "trades.csv").write_text("\n".join(["remark,ts,symbol,price,size", *rows]))
    assert [price for price, _ in replayed(path, in_blocks)] == [n for n in range(1, 601) if n != 500]


@pytest.mark.parametrize("seed", range(6))
def test_trades_with_equal_times_keep_their_order_in_files_that_overlap(tmp_path, seed):
    random, written = Random(seed), []
    for name, begins in (("a", 1), ("b", 0)):
        times = [begins, *(random.randrange(2, 400) for _ in range(2500))]
        messages = [trade(NOW + time * SECOND // 10, price=random.random() + 1) for time in times]
        written = messages + written  # the file that begins first goes first
        cancel = {"type": "cancel", "ts": NOW + SECOND, "symbol": "A", "id": 1}
        cut = [one for message in messages for one in [message, *[cancel] * (random.random() < 0.01)]]
        (tmp_path / f"{name}.jsonl").write_bytes(lines(cut))
    wanted = [one["price"] for one in sorted(written, key=lambda one: one["ts"])]
    for in_blocks in (False, True):
        reading = Reading(in_blocks=in_blocks)
        with Timeline(sources_at([tmp_path], reading), reading) as timeline:
            trades = sorted(filter(is_plain, timeline.messages(0)), key=lambda one: one.ts)
        assert [one.price for one in trades] == wanted


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("other", ["cancel", "trade"])
def test_ids_in_a_block_meet_another_files_messages_in_order_of_time(tmp_path, other, newest_first):
    """Of two trades with one id the first counts, and a cancellation is remembered only for so long."""
    own = [trade(NOW + 1 + number // 2 * 1000, id=number) for number in range(60)]
    between = {"type": other, "ts": NOW + 10_500, "symbol": "A", "id": 40, "price": 11}
    (tmp_path / "a.jsonl").write_bytes(lines(own[::-1] if newest_first else own))
    (tmp_path / "b.jsonl").write_bytes(lines([between]))
    reading = Reading(in_blocks=True)
    with Timeline(sources_at([tmp_path], reading), reading) as timeline:
        merged = [int(message.id) for message in timeline.messages(0)]
    assert merged == [*range(22), 40, *range(22, 60)]
