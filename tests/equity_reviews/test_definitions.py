"""Review dates, and indices other than the built-in ones."""

import json

import pytest

from tests.equity_reviews.reviews import (
    START,
    composition,
    miner,
    prices,
    run,
    stage,
    universe,
)
from tests.support.data import ROOT
from tests.support.messages import closes, statuses
from tests.support.processes import tickdex

EXAMPLE = ROOT / "examples/dividend_five.toml"


def events(index, year, *flags):
    lines = tickdex("schedule", index, "--year", year, "--format", "jsonl", *flags).stdout.splitlines()
    return {day["date"][5:]: day["events"][0] for day in map(json.loads, lines) if day["events"]}


def test_silver_age_rebalances_on_first_wednesdays_even_on_1_may():
    assert events("SOLSILV", 2024) == {
        **dict.fromkeys(["01-24", "04-17", "07-24", "10-23"], "selection day"),
        **dict.fromkeys(["02-07", "05-01", "08-07", "11-06"], "adjustment day"),
    }


def test_the_miners_adjust_on_last_open_days_ten_weekdays_after_selection():
    assert events("SOLGLOSI", 2026) == {
        **dict.fromkeys(["04-16", "10-16"], "selection day"),
        **dict.fromkeys(["04-30", "10-30"], "adjustment day"),
        **dict.fromkeys(["01-16", "07-17"], "monitoring selection day"),
        **dict.fromkeys(["01-30", "07-31"], "monitoring adjustment day"),
    }


def test_a_closed_nyse_brings_the_adjustment_day_forward(tmp_path):
    (tmp_path / "closed.toml").write_text('[XNYS]\n2026-04-30 = "closed"')
    found = events("SOLGLOSI", 2026, "--calendars", tmp_path / "closed.toml")
    assert (found["04-15"], found["04-29"]) == ("selection day", "adjustment day")


def test_the_example_runs_from_its_toml_file_alone():
    done = tickdex("replay", EXAMPLE.with_suffix(".csv"), "--index", EXAMPLE, "--closes-only")
    results = [json.loads(line) for line in done.stdout.splitlines()]
    announced = next(result for result in results if result["type"] == "rebalance")
    # Yields of 8, 4, 3, 3 and 2 give 40%, 20%, 15%, 15% and 10%. The cap scales the last four by 70/60.
    assert {holding["symbol"]: holding["weight"] for holding in announced["components"]} == pytest.approx(
        {"ALDER": 0.3, "BIRCH": 0.2 * 7 / 6, "CEDAR": 0.175, "ELM": 0.175, "FIR": 0.1 * 7 / 6}
    )
    assert [entry["symbol"] for entry in announced["excluded"]] == ["HAZEL", "LARCH"]
    # ALDER gains 10%, and BIRCH splits.
    assert [result["level"] for result in results if result["type"] == "close"] == [1000, 1030]
    assert not [result for result in results if result["type"] == "status"]


def variant(tmp_path, **review_keys):
    head = EXAMPLE.read_text().split("[review]")[0]
    keys = {"adjustment_day": '"first day"', "weighting": '[{ step = "equal" }]'} | review_keys
    (tmp_path / "index.toml").write_text(
        f"{head}[review]\n" + "".join(f"{k} = {v}\n" for k, v in keys.items())
    )
    return tmp_path / "index.toml"


def test_a_yearly_review_may_have_its_selection_day_in_the_year_before(tmp_path):
    messages = [*prices("2025-12-01", ["A", "B"]), composition("2025-12-01", "DIVIDEND5", {"A": 1})]
    messages += [universe("2025-12-17", "DIVIDEND5", [miner("A"), miner("B")]), *prices("2025-12-17", ["B"])]
    results = run(variant(tmp_path, months=[1]), [*messages, *prices(START, {"B": 12})], "2025-12-01")
    assert str(stage(results, "effective")[-1].date) == "2026-01-02"
    assert (closes(results)[START], statuses(results)) == (110, [])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"weighting": '[{ step = "cap", limit = 0.1 }]'}, "as its first step"),
        ({"selection": '[{ step = "rank", measure = "size", count = 3 }]'}, "size"),
        ({"adjustment_day": '"fifth Friday"'}, "adjustment_day"),
    ],
)
def test_a_wrong_review_table_is_refused(tmp_path, keys, words):
    done = tickdex("check", variant(tmp_path, months=[1], **keys))
    assert (done.returncode, words in done.stderr) == (2, True)
