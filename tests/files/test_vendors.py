"""Vendors' own files, each compared with a plain reading that shares no code with ours."""

import csv
import gzip
import struct
import sys
import zipfile
from datetime import datetime

import databento_dbn as dbn
import pytest

from engine.errors import InputError
from feeds.files.source import Reading
from tests.support.data import DATA, needs_data, rows
from tests.support.files import as_dbn, messages_in, read, statistic
from tickdex.rulebooks import load_rulebooks, spelling_for

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

TICKS = DATA / "ticks"


def nanoseconds(text):
    return round(datetime.fromisoformat(text).timestamp() * 1000) * 10**6


def dbn_records(data):
    """After the metadata, each record starts with its length in words of four bytes."""
    at = 8 + int.from_bytes(data[4:8], "little")
    while at < len(data):
        yield data[at : at + data[at] * 4]
        at += data[at] * 4


@needs_data
def test_cme_time_and_sales():
    with gzip.open(TICKS / "es_2019-08-09.csv.gz", "rt") as file:
        expected = [
            (nanoseconds(ts), symbol, float(price), int(size), condition)
            for ts, symbol, price, size, condition in list(csv.reader(file))[1:]
        ]
    found = messages_in(TICKS / "es_2019-08-09.csv.gz")
    assert len(found) == 286_345
    assert [(one.ts, one.symbol, one.price, one.size, one.condition) for one in found] == expected


@needs_data
def test_lean():
    midnight, expected = nanoseconds("2013-10-08T00:00Z"), []
    with zipfile.ZipFile(TICKS / "lean_20131008_gc_trade.zip") as archive:
        for name in sorted(archive.namelist()):
            symbol = f"GC{'FGHJKMNQUVXZ'[int(name[-6:-4]) - 1]}{name[-10:-6]}"
            for ms, price, size, _, _, suspicious in csv.reader(archive.read(name).decode().splitlines()):
                expected.append(
                    (midnight + int(ms) * 10**6, symbol, float(price), int(size), suspicious == "0")
                )
    found = messages_in(TICKS / "lean_20131008_gc_trade.zip")
    assert len({one.symbol for one in found}) == 8
    assert [(one.ts, one.symbol, one.price, one.size, one.is_regular) for one in found] == expected


@needs_data
def test_histdata():
    with (TICKS / "DAT_ASCII_EURUSD_T_201202.csv").open() as file:
        expected = [
            (nanoseconds(f"{ts[:8]}T{ts[9:15]}.{ts[15:]}-0500"), "EURUSD", float(bid), float(ask))
            for ts, bid, ask, _ in csv.reader(file)
        ]
    found = messages_in(TICKS / "DAT_ASCII_EURUSD_T_201202.csv")
    assert len(found) == 3
    assert [(one.ts, one.pair, one.bid, one.ask) for one in found] == expected


@needs_data
def test_plain_quotes():
    found = messages_in(TICKS / "usdjpy_quotes.csv", symbol="USDJPY")
    assert len(found) == 1000
    assert [(one.ts, one.pair, one.bid, one.ask) for one in found] == [
        (nanoseconds(row["timestamp"]), "USDJPY", float(row["bid"]), float(row["ask"]))
        for row in rows("ticks/usdjpy_quotes.csv")
    ]


@needs_data
def test_quandl():
    found = messages_in(TICKS / "ESH2015.csv")
    assert len(found) == 276
    assert [(one.key, str(one.date), one.price) for one in found] == [
        ("settlement ESH2015", row["Date"], float(row["Settle"])) for row in rows("ticks/ESH2015.csv")
    ]


@needs_data
def test_ecb():
    found = messages_in(TICKS / "eurofxref-hist.csv", source="london")
    assert len({one.date for one in found}) == 299
    assert [(str(one.date), one.key, one.rate) for one in found] == [
        (row["Date"], f"london EUR{currency}", float(rate))
        for row in rows("ticks/eurofxref-hist.csv")
        for currency, rate in row.items()
        if len(currency) == 3 and rate != "N/A"
    ]


@needs_data
@pytest.mark.parametrize(
    ("name", "symbol"), [("databento_es_trades.dbn.zst", "ESU4"), ("databento_trades.v1.dbn.zst", "ESH1")]
)
def test_databento_trades(name, symbol):
    data = zstd.decompress((TICKS / name).read_bytes())
    assert symbol.encode() in data
    records = dbn_records(data)
    expected = [struct.unpack_from("<QqI", record, 8) for record in records]
    found = messages_in(TICKS / name)
    assert {one.symbol for one in found} == {symbol}
    assert [(one.ts, one.price * 1e9, one.size) for one in found] == expected


@needs_data
def test_databento_statistics_without_a_settlement_are_counted():
    count = len(list(dbn_records((TICKS / "databento_statistics.dbn").read_bytes())))
    assert messages_in(TICKS / "databento_statistics.dbn", reading := Reading()) == []
    assert (reading.rows, reading.skipped) == (count, {"neither a trade nor a settlement": count})


def test_of_dbn_statistics_only_the_days_settlement_is_taken(tmp_path):
    records = [
        statistic(31 * 10**9, kind=dbn.StatType.OPENING_PRICE),
        statistic(32 * 10**9, flags=8),  # intraday
        statistic(dbn.UNDEF_PRICE),
        statistic(30_125_000_000),
    ]
    reading = Reading(spelling=spelling_for(load_rulebooks(["SOLSIER"]), {}))
    assert read(tmp_path, as_dbn(records), reading) == [
        {
            "type": "settlement",
            "symbol": "SIK2026",
            "price": 30.125,
            "date": "2026-03-02",
            "ts": "2026-03-02T19:00:00Z",
        }
    ]


@pytest.mark.parametrize(
    ("data", "flags", "complaint"),
    [
        (as_dbn([statistic(1, day=dbn.UNDEF_TIMESTAMP)]), {}, "which date"),
        (as_dbn([statistic(1, instrument=8)]), {}, "give --symbol"),
        (as_dbn([statistic(1, instrument=8), statistic(1, instrument=9)]), {"symbol": "A"}, "only one"),
        (as_dbn([statistic(1)])[:-1], {}, "cut short"),
        (as_dbn([statistic(1)])[:50], {}, "cut short"),
    ],
    ids=["no date", "no name", "two without names", "half a record", "half the metadata"],
)
def test_dbn_that_leaves_something_open_is_refused(tmp_path, data, flags, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, data, **flags)
