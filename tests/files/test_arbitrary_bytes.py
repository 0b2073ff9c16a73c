"""Whatever a file holds, the readers give messages or an `InputError` that names it."""

import gzip
import io
import zipfile
from datetime import UTC, date, datetime, time, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.errors import InputError
from engine.messages.inputs import MESSAGE_TYPES
from feeds.files.source import Hints, Reading
from feeds.files.tables.headers import _FIELDS
from tests.support.data import ROOT
from tests.support.files import as_csv, as_dbn, as_parquet, as_workbook, as_zip, read, statistic
from tests.support.messages import json_lines, settlement, trade
from tickdex.checking import check_file

ROWS = [
    ["date", "symbol", "close", "volume"],
    [date(2026, 3, 2), "A", 30.5, 7],
    [date(2026, 3, 3), "B", 1.0, 8],
]
TEXT = as_csv(ROWS).encode()
LINES = json_lines([settlement("2026-03-02", "SIK6", 30), trade("2026-03-02 10:00", "SIK6", 31)])
SAMPLES = {
    "csv": TEXT,
    "mixed csv": (ROOT / "examples/dividend_five.csv").read_bytes(),
    "utf-16": TEXT.decode().encode("utf-16"),
    "json lines": LINES,
    "json array": b"[" + LINES.strip().replace(b"\n", b",") + b"]",
    "gzip": gzip.compress(TEXT, mtime=0),
    "zip": as_zip({"a.csv": TEXT, "b.jsonl": LINES}),
    "parquet": as_parquet(ROWS),
    "dbn": as_dbn([statistic(30 * 10**9)] * 2),
}
MARKS = [
    b"",
    b"{",
    b"[{",
    b"\xff\xfe",
    b"\x1f\x8b",
    b"\x28\xb5\x2f\xfd",
    b"BZh91AY",
    b"\xfd7zXZ\0",
    b"PK\3\4",
    b"PAR1",
    b"DBN\3",
]

EDITS = st.lists(
    st.tuples(st.integers(0, 9999), st.sampled_from([0, 1, 1, 1, 4, 500]), st.binary(max_size=4)),
    min_size=1,
    max_size=3,
)
CELLS = st.sampled_from(
    [
        *(
            "trade",
            "fx",
            "fixing",
            "universe",
            "composition",
            "dividend",
            "clock",
            "correction",
            "A",
            "EURUSD",
        ),
        *(
            "",
            "N/A",
            "0",
            "-1",
            "1,234",
            "1e999",
            "9" * 400,
            "²",
            "٣",
            "5%",
            "£1",
            "[1, 2]",
            "[]",
            "true",
            "1772461800",
        ),
        *(
            "2026-03-02",
            "01/02/03",
            "0001-01-01 00:00+23:59",
            "9999-12-31T23:59:59Z",
            "25:61",
            "9:30 PM",
            "000000000",
        ),
    ]
) | st.text(max_size=6)
TYPED_CELLS = st.sampled_from(
    [
        None,
        True,
        1,
        2.5,
        -1e308,
        date.min,
        date(2026, 3, 2),
        datetime(2026, 3, 2, tzinfo=UTC),
        datetime.fromisoformat("9999-12-31T23:59:59"),
        time(9),
        timedelta(1),
        b"\xff",
        [1.0],
        [None],
        {"a": 1},
        float("nan"),
        float("inf"),
    ]
)
HEADERS = st.builds(
    lambda usual, more: list(dict.fromkeys([*usual.split(), *more])),
    st.sampled_from(
        [
            "type symbol",
            "ts symbol price",
            "date symbol close",
            "date USD",
            "date index symbol ffmc adv",
            "ms price",
        ]
    ),
    st.lists(st.sampled_from(sorted({field for field, _ in _FIELDS.values()})), max_size=3),
)
FLAGS = st.fixed_dictionaries(
    {"source": st.just("london"), "symbol": st.just("EUR")},
    optional={
        "timezone": st.just("Asia/Tokyo"),
        "date": st.just(date(2026, 3, 2)),
        "type": st.sampled_from(sorted(MESSAGE_TYPES)),
    },
)

some = settings(max_examples=80)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("arbitrary")


def edited(data, edits):
    for place, removed, inserted in edits:
        at = place % (len(data) + 1)
        data = data[:at] + (inserted[:1] if removed == 1 else inserted) + data[at + removed :]
    return data


def assert_read_or_refused(folder, data, **flags):
    for skip_bad in (False, True):
        reading = Reading(Hints(**flags), skip_bad=skip_bad)
        try:
            assert len(read(folder, data, reading)) <= reading.rows
        except InputError as error:
            assert "input.csv" in str(error)  # noqa: PT017


@settings(max_examples=200)
@given(st.sampled_from(MARKS), st.binary(max_size=300))
def test_arbitrary_bytes_never_crash(folder, mark, data):
    assert_read_or_refused(folder, mark + data)


@pytest.mark.parametrize("sample", SAMPLES)
@some
@given(edits=EDITS)
def test_a_damaged_file_never_crashes(folder, sample, edits):
    assert_read_or_refused(folder, edited(SAMPLES[sample], edits))


@settings(max_examples=40)
@given(st.sampled_from(["xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml"]), EDITS)
def test_a_damaged_workbook_never_crashes(folder, part, edits):
    with zipfile.ZipFile(io.BytesIO(as_workbook(ROWS))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    assert_read_or_refused(folder, as_zip(parts | {part: edited(parts[part], edits)}))


@settings(max_examples=250)
@given(HEADERS, st.lists(st.lists(CELLS, min_size=8, max_size=8), min_size=1, max_size=4), FLAGS)
def test_arbitrary_cells_never_crash(folder, header, rows, flags):
    assert_read_or_refused(folder, as_csv([header, *(row[: len(header)] for row in rows)]), **flags)


@settings(max_examples=150)
@given(HEADERS, st.lists(TYPED_CELLS, min_size=8, max_size=8), FLAGS)
def test_arbitrary_typed_cells_never_crash(folder, header, row, flags):
    assert_read_or_refused(folder, as_parquet([header, row[: len(header)]]), **flags)


@some
@given(EDITS)
def test_a_damaged_definition_never_crashes(folder, edits):
    path = folder / "gold.toml"
    path.write_bytes(edited((ROOT / "examples/gold.toml").read_bytes(), edits))
    try:
        assert "index" in check_file(path)
    except InputError as error:
        assert "gold.toml" in str(error)  # noqa: PT017
