"""What `tickdex replay` writes: results, and the summary."""

import csv
from datetime import UTC, date, datetime

import pyarrow.parquet
import pytest
from typer.testing import CliRunner

from tests.support.messages import disruption, json_lines
from tickdex.cli import app

START = ("--index", "SOLSIER", "--start", "2026-03-02", "--level", "100", "--closes-only")
PRICES = "date,symbol,settlement\n2026-03-02,SIK2026,30\n2026-03-03,SIK2026,33\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "prices.csv").write_text(PRICES)
    return tmp_path


def replay(*arguments, **options):
    return CliRunner().invoke(app, ["replay", *arguments, *START], **options)


def test_the_summary_accounts_for_every_row(folder):
    (folder / "more.csv").write_text(
        "Time and sales\nts,symbol,price,condition,id,venue\n"
        "2026-03-03T10:00:00Z,SIK6,31,,1,X\n"
        "2026-03-03T10:00:00Z,SIK6,31,,1,X\n"
        "2026-03-03T10:00:01Z,SIK6,31,block,2,X\n"
        "2026-03-03T10:00:02Z,SIK6,N/A,,3,X\n"
        "2026-03-03T10:00:03Z,SIK6,abc,,4,X\n"
        "2026-03-03T10:00:04Z,GCJ6,31,,5,X\n"
    )
    lines = replay("prices.csv", "more.csv", "--skip-bad").stderr.splitlines()
    assert lines[:3] == [
        "more.csv: columns not used: venue",
        "skipped more.csv, line 7: `price` is 'abc', which is not a number",
        "rows: 9 read, 3 used, 6 disregarded",
    ]
    assert sorted(lines[3:-2]) == [
        "  1 above the header",
        "  1 already seen, or cancelled",
        "  1 bad line",
        "  1 no value (N/A)",
        "  1 not a regular trade",
        "  1 of a symbol that no index uses",
    ]
    assert lines[-2:] == ["unknown symbols: GCJ6", "dates: 2026-03-02 to 2026-03-03"]


def test_the_summary_names_an_index_that_is_misspelt(folder):
    (folder / "halt.csv").write_text("type,date,index,reason\ndisruption,2026-03-03,solsier,outage\n")
    assert "inputs for indices that are not calculated: solsier" in replay("prices.csv", "halt.csv").stderr


@pytest.mark.parametrize(
    ("name", "text", "wanted"),
    [
        ("fx.csv", "ts,pair,rate\n2026-03-03T10:00:00Z,euro,1.1", "a currency pair such as EURUSD"),
        ("a.jsonl", '{"type":"instrument","symbol":"A","currency":"$"}', "a currency such as USD"),
    ],
)
def test_a_misspelt_code_is_explained_in_words(folder, name, text, wanted):
    (folder / name).write_text(text)
    assert f"Expected {wanted} - at" in str(replay("prices.csv", name).exception)


def test_input_without_a_level_says_why(folder):
    (folder / "prices.csv").write_text(PRICES.replace("SIK", "SVK"))
    done = replay("prices.csv")
    assert done.exit_code != 0
    assert (done.stdout.count("\n"), '"status":"waiting"' in done.stdout) == (1, True)
    assert "unknown symbols: SVK2026" in done.stderr
    assert "no settlement for SIK2026 on 2026-03-02" in done.stderr + str(done.exception)


def test_flags_and_the_map_apply_to_standard_input():
    flags = ("--columns", "date,settle", "--symbol", "SVK6", "--symbol-map", "SV=SI", "--date-order", "dmy")
    done = replay("-", *flags, "--decimal", "comma", "--format", "csv", input="2/3/26;3.000\n3/3/26;3300\n")
    assert [row["level"] for row in csv.DictReader(done.stdout.splitlines())] == ["100.00", "110.00"]


def test_csv_and_parquet_follow_the_outputs_name(folder):
    assert (
        replay("prices.csv", "-o", "out.csv").stdout == replay("prices.csv", "-o", "out.parquet").stdout == ""
    )
    texts = list(csv.DictReader((folder / "out.csv").read_text().splitlines()))
    typed = pyarrow.parquet.read_table(folder / "out.parquet").to_pylist()
    assert list(texts[1]) == list(typed[1])
    assert [texts[1][name] for name in ("ts", "date", "level")] == [
        "2026-03-03T21:30:00Z",
        "2026-03-03",
        "110.00",
    ]
    assert [typed[1][name] for name in ("ts", "date", "level")] == [
        datetime(2026, 3, 3, 21, 30, tzinfo=UTC),
        date(2026, 3, 3),
        110,
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        ("prices.csv", "-o", "prices.csv"),
        ("missing.csv", "-o", "prices.csv"),
        ("prices.csv", "-o", "out.xlsx"),
        ("prices.csv", "-o", "out.csv", "--symbol-map", "SV=SI,SV=GC"),
    ],
)
def test_a_refused_replay_changes_no_file(folder, arguments):
    assert replay(*arguments).exit_code != 0
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"prices.csv": PRICES}


def test_a_formula_in_a_symbol_stays_text_in_csv(folder):
    symbol = '=SUM(1,"2")\r\n'
    (folder / "shares.jsonl").write_bytes(
        json_lines(
            [
                {"type": "instrument", "symbol": symbol, "currency": "USD"},
                {"type": "closing_price", "date": "2026-03-02", "symbol": symbol, "price": 5},
                {"type": "composition", "date": "2026-03-02", "index": "SOLGLOSI", "weights": {symbol: 1}},
            ]
        )
    )
    done = replay("shares.jsonl", "--index", "SOLGLOSI", "--format", "csv")
    symbols = [
        row["symbol"] for row in csv.DictReader(done.stdout.splitlines()) if row["type"] == "rebalance"
    ]
    assert symbols == ['\'=SUM(1,"2")\\r\\n']


def test_control_characters_are_shown_not_sent(folder):
    (folder / "prices.csv").write_text(f"{PRICES}2026-03-03,A\x1b[2J,1\n")
    (folder / "halt.jsonl").write_bytes(
        json_lines([disruption("2026-03-03", index="SOLSIER", reason="B\x1b[2J")])
    )
    done = replay("prices.csv", "halt.jsonl", "--format", "table", color=True)
    assert "A\\x1b[2J" in done.stderr
    assert "B\\x1b[2J" in done.stdout
    assert "\x1b" not in done.output
