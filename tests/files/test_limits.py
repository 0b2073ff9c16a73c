import gzip

import pytest

import tickdex
from engine.errors import InputError
from feeds.files.source import Reading
from tests.support.files import read
from tests.support.messages import clock, json_lines, settlement, trade
from tickdex.rulebooks import read_toml

GOOD = json_lines([settlement("2026-03-02", "SIK2026", 30)]).decode()
TABLE = "date,symbol,settlement\n"


def replay(messages):
    return list(tickdex.replay(messages, index="SOLSIER", start="2026-03-02", level=100, closes_only=True))


def nested(depth):
    return GOOD.replace("}", f', "more": {"[" * (depth - 1)}{"]" * (depth - 1)}}}')


def padded(length):
    return GOOD.replace("}", " " * (length - len(GOOD)) + "}")


def test_a_message_at_the_limits_is_read(tmp_path):
    assert len(read(tmp_path, padded(2**20) + nested(32))) == 2


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (GOOD + padded(2**20 + 2) + GOOD, "limit of 1,048,576 bytes"),
        (GOOD + padded(2**22) + GOOD, "limit of 1,048,576 bytes"),
        (GOOD + nested(33) + GOOD, "limit of 32"),
        (GOOD + nested(100_000) + GOOD, "limit of 32"),
        (
            f"{TABLE}2026-03-02,A,3{' ' * 2**22}0\n2026-03-02,A,1\n2026-03-03,A,1\n",
            "limit of 1,048,576 bytes",
        ),
        (f"{TABLE}{',' * 2**22}\n2026-03-02,A,1\n2026-03-03,A,1\n", "limit of 1,048,576 bytes"),
    ],
    ids=["just too long", "long", "just too deep", "deep", "long cell", "many cells"],
)
def test_a_line_beyond_a_limit_is_refused_and_spoils_no_other(tmp_path, text, complaint):
    with pytest.raises(InputError, match=f"line 2: .*{complaint}"):
        read(tmp_path, text)
    assert len(read(tmp_path, text, Reading(skip_bad=True))) == 2


def test_packing_is_limited(tmp_path):
    data = GOOD.encode()
    for _ in range(4):
        data = gzip.compress(data)
    assert len(read(tmp_path, data)) == 1
    with pytest.raises(InputError, match="packed more than 4 times"):
        read(tmp_path, gzip.compress(data))


def test_deep_arrays_and_definitions_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"input\.csv"):
        read(tmp_path, f"[{nested(100_000)}]")
    (tmp_path / "deep.toml").write_text("a = " + "[" * 100_000)
    with pytest.raises(InputError, match=r"deep\.toml: .*nested"):
        read_toml(tmp_path / "deep.toml")


def test_the_symbol_beyond_the_limit_is_refused(tmp_path):
    path = tmp_path / "trades.jsonl"
    line = '{"type": "trade", "ts": 1772461800, "symbol": "S%d", "price": 1}\n'
    path.write_text("".join(line % number for number in range(100_001)))
    with pytest.raises(InputError, match="line 100001: a new symbol beyond the limit of 100,000"):
        replay(path)


def test_the_waiting_message_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("engine.waiting.MOST_WAITING", 3)
    early = [trade("2026-03-02 15:00", "SIK2026", 30)] * 4
    (path := tmp_path / "recording.jsonl").write_bytes(json_lines([clock("2026-03-02 10:00"), *early]))
    with pytest.raises(InputError, match=r"line 5: beyond the limit of .* waiting for the clock"):
        replay(path)
