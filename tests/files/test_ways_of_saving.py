"""Each kind of file, saved in each way, gives the messages that are written out here."""

import bz2
import csv
import gzip
import json
import lzma
import sys
from datetime import UTC, date, datetime

import pytest

from engine.errors import InputError
from tests.support.data import ROOT
from tests.support.files import as_csv, as_parquet, as_workbook, as_zip, messages_in, read
from tests.support.messages import json_lines
from tickdex.checking import check_file
from tickdex.rulebooks import read_toml

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

EARLY, LATE = date(2026, 3, 2), date(2026, 3, 13)
FIRST, LAST = datetime(2026, 3, 2, 14, 30, tzinfo=UTC), datetime(2026, 3, 13, 9, 0, 1, tzinfo=UTC)
DAYS = [{"date": "2026-03-02"}, {"date": "2026-03-13"}]
TIMES = [{"ts": "2026-03-02T14:30:00Z"}, {"ts": "2026-03-13T09:00:01Z"}]

KINDS = {
    "settlement": (
        [["date", "symbol", "settlement"], [EARLY, "SIK2026", 30.125], [LATE, "ESM2026", 6012.25]],
        [DAYS[0] | {"symbol": "SIK2026", "price": 30.125}, DAYS[1] | {"symbol": "ESM2026", "price": 6012.25}],
    ),
    "closing_price": (
        [["date", "symbol", "close", "volume"], [EARLY, "NA", 7.5, 1200], [LATE, "MÜN", 1.125, 1500000]],
        [
            DAYS[0] | {"symbol": "NA", "price": 7.5, "volume": 1200},
            DAYS[1] | {"symbol": "MÜN", "price": 1.125, "volume": 1500000},
        ],
    ),
    "trade": (
        [["ts", "symbol", "price", "size", "id"], [FIRST, "A", 30.125, 1500, "01"], [LAST, "B", 0.5, 2, "1"]],
        [
            TIMES[0] | {"symbol": "A", "price": 30.125, "size": 1500, "id": "01"},
            TIMES[1] | {"symbol": "B", "price": 0.5, "size": 2, "id": "1"},
        ],
    ),
    "fx": (
        [["ts", "pair", "bid", "ask"], [FIRST, "EUR/USD", 1.085, 1.086], [LAST, "usdjpy", 150.1, 150.2]],
        [
            TIMES[0] | {"pair": "EURUSD", "bid": 1.085, "ask": 1.086},
            TIMES[1] | {"pair": "USDJPY", "bid": 150.1, "ask": 150.2},
        ],
    ),
    "fixing": (
        [["date", "pair", "fixing", "source"], [LATE, "EURUSD", 1.0852, "New York"]],
        [DAYS[1] | {"pair": "EURUSD", "rate": 1.0852, "source": "new_york"}],
    ),
    "dividend": (
        [
            ["type", "ex_date", "symbol", "amount", "tax_rate"],
            ["Cash Dividend", EARLY, "A", 1.125, None],
            ["Special Dividend", LATE, "B", 2.5, 0.15],
        ],
        [
            {"ex_date": "2026-03-02", "symbol": "A", "amount": 1.125},
            {"ex_date": "2026-03-13", "symbol": "B", "amount": 2.5, "tax_rate": 0.15, "special": True},
        ],
    ),
    "instrument": (
        [["symbol", "currency", "country"], ["A", "GBp", "GB"], ["B", "usd", None]],
        [{"symbol": "A", "currency": "GBp", "country": "GB"}, {"symbol": "B", "currency": "USD"}],
    ),
    "universe": (
        [
            ["date", "index", "symbol", "free_float_market_cap", "adv", "industry"],
            [LATE, "X", "A", 9_000_000_000, 4500.5, "Métaux; or, argent"],
            [LATE, "X", "B", 4000, 20.0, None],
        ],
        [
            DAYS[1]
            | {
                "index": "X",
                "members": [
                    {
                        "symbol": "A",
                        "free_float_market_cap": 9e9,
                        "adv": 4500.5,
                        "industry": "Métaux; or, argent",
                    },
                    {"symbol": "B", "free_float_market_cap": 4000, "adv": 20},
                ],
            }
        ],
    ),
    "composition": (
        [["date", "index", "symbol", "weight"], [LATE, "X", "A", 0.625], [LATE, "X", "B", 0.375]],
        [DAYS[1] | {"index": "X", "weights": {"A": 0.625, "B": 0.375}}],
    ),
}

USUAL_NAMES = {"settlement": "Settle", "symbol": "#RIC", "size": "Qty", "ts": "Date-Time", "pair": "Ccy Pair"}


def changed(rows, kinds, change):
    return [[change(cell) if type(cell) in kinds else cell for cell in row] for row in rows]


def with_dates(pattern):
    def save(rows):
        rows = changed(rows, [date], lambda day: day.strftime(pattern))
        return as_csv(changed(rows, [datetime], lambda moment: moment.strftime(f"{pattern} %H:%M:%S %z")))

    return save


def with_numbers(group, mark, delimiter):
    marks = str.maketrans({",": group, ".": mark})
    return lambda rows: as_csv(
        changed(rows, [int, float], lambda number: f"{number:,}".translate(marks)), delimiter=delimiter
    )


def encoded(encoding):
    return lambda rows: as_csv(rows).encode(encoding)


def packed(pack):
    return lambda rows: pack(as_csv(rows).encode())


WAYS = {
    "clean": as_csv,
    **{name: encoded(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    **{f"separated by {mark!r}": lambda rows, mark=mark: as_csv(rows, delimiter=mark) for mark in ";\t|"},
    **{f"ended by {end!r}": lambda rows, end=end: as_csv(rows, lineterminator=end) for end in ("\r\n", "\r")},
    "all quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "padded": lambda rows: as_csv(changed(rows, [str, float, date], lambda cell: f" {cell}\xa0")),
    "English numbers": with_numbers(",", ".", ","),
    "German numbers": with_numbers(".", ",", ";"),
    "French numbers": with_numbers("\u202f", ",", "\t"),
    "Swiss numbers": with_numbers("'", ".", ";"),
    **{
        f"dates as {pattern}": with_dates(pattern)
        for pattern in ("%d.%m.%Y", "%m.%d.%Y", "%d/%m/%Y", "%m/%d/%y", "%Y%m%d", "%d-%b-%y", "%a, %B %d, %Y")
    },
    "loud headers": lambda rows: as_csv(
        [[f" {title.upper()} ".replace("_", " ") for title in rows[0]], *rows[1:]]
    ),
    "wrapped headers": lambda rows: as_csv([[title.replace("_", "\n") for title in rows[0]], *rows[1:]]),
    "usual headers": lambda rows: as_csv([[USUAL_NAMES.get(title, title) for title in rows[0]], *rows[1:]]),
    "title rows": lambda rows: as_csv([["Daily report", "March 2026"], [], *rows]),
    "blank rows": lambda rows: as_csv([line for row in rows for line in (row, [], [""] * len(row))]),
    "trailing separators": lambda rows: as_csv([[*row, "", ""] for row in rows]),
    "columns reversed": lambda rows: as_csv([row[::-1] for row in rows]),
    "N/A": lambda rows: as_csv(changed(rows, [type(None)], lambda _: "N/A")),
    "files joined": lambda rows: b"".join(as_csv([rows[0], row]).encode("utf-8-sig") for row in rows[1:]),
    "gzip": packed(gzip.compress),
    "gzip in pieces": packed(lambda data: gzip.compress(b"\xef") + gzip.compress(b"\xbb\xbf" + data)),
    "zstd": packed(zstd.compress),
    "bzip2": packed(lambda data: bz2.compress(data, 1)),
    "xz": packed(lzma.compress),
    "zip": packed(lambda data: as_zip({"a.csv.gz": gzip.compress(data), "__MACOSX/._a.csv": b"\0"})),
    "xlsx": lambda rows: as_workbook([["Report"], [], *changed(rows, [datetime], str)]),
    "parquet": as_parquet,
    "gzipped parquet": lambda rows: gzip.compress(as_parquet(rows)),
}

JSON_WAYS = {
    "clean": json_lines,
    "utf-16": lambda messages: json_lines(messages).decode().encode("utf-16"),
    "mark and blank lines": lambda messages: (
        b"\xef\xbb\xbf" + json_lines(messages).replace(b"\n", b"\r\n\r\n")
    ),
    "array": lambda messages: json.dumps(messages, indent=2),
    "zstd": lambda messages: zstd.compress(json_lines(messages)),
}


def expected(kind):
    return [{"type": kind} | message for message in KINDS[kind][1]]


@pytest.mark.parametrize("way", WAYS)
def test_a_table_gives_the_clean_result(tmp_path, way):
    found = {kind: read(tmp_path, WAYS[way](rows)) for kind, (rows, _) in KINDS.items()}
    assert found == {kind: expected(kind) for kind in KINDS}


@pytest.mark.parametrize("way", JSON_WAYS)
def test_json_gives_the_clean_result(tmp_path, way):
    messages = [message for kind in KINDS for message in expected(kind)]
    assert read(tmp_path, JSON_WAYS[way](messages)) == messages


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_a_definition_gives_the_clean_result(tmp_path, encoding, end):
    clean, path = ROOT / "examples/gold.toml", tmp_path / "gold.toml"
    path.write_bytes(clean.read_text().replace("Gold F", "Göld F").replace("\n", end).encode(encoding))
    assert read_toml(path) == read_toml(clean) | {"name": "Göld Front Month Rolling Futures"}
    assert check_file(path) == "the rolling_futures index GOLD, based at 1000 on 2026-01-21"


def test_a_folder_is_read_through_links_but_not_round_them(tmp_path):
    for name in ("data", "elsewhere"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "a.CSV").write_text(f"symbol,currency\n{name},USD\n")
    (tmp_path / "data/README.md").write_text("Prices")
    (tmp_path / "data/linked").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "data/loop").symlink_to(tmp_path / "data")
    assert [message.symbol for message in messages_in(tmp_path / "data")] == ["data", "elsewhere"]


@pytest.mark.parametrize("way", ["gzip", "zstd", "bzip2", "xz", "zip", "xlsx", "parquet"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, way):
    with pytest.raises(InputError, match=r"input\.csv: .*(cut short|damaged)"):
        read(tmp_path, WAYS[way](KINDS["settlement"][0])[:-6])
