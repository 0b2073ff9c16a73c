"""Universes, compositions, actions and instruments from CSV."""

import csv

import pytest

import tickdex
from engine.messages.codec import convert_message
from feeds.files.reading import sources_at
from feeds.files.source import Reading
from tests.equity_reviews.reviews import (
    REVIEW,
    START,
    action,
    composition,
    miner,
    names,
    prices,
    universe,
    weights,
)
from tests.support.messages import at

HEADER = "date,index,symbol,free_float_market_cap,adv"


@pytest.fixture
def read(tmp_path):
    def messages_in(text, skip=False):
        (tmp_path / "table.csv").write_text(text)
        sources = sources_at([tmp_path / "table.csv"], Reading(skip_bad=skip))
        return [message for source in sources for _, message in source.messages]

    return messages_in


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("monthly_volumes", "1 2  3"),
        ("monthly_volumes", "1; 2;3"),
        ("monthly_volumes", "1|2|3"),
        ("monthly_volume_10,monthly_volume_9,monthly_volume_8,monthly_volume_7", "3,2,1,"),
        ("type,monthly_volumes1,monthly_volumes2,monthly_volumes3", "universe,1,2,3"),
    ],
)
def test_monthly_volumes_load_from_one_cell_or_numbered_columns(read, columns, cells):
    [message] = read(f"{HEADER},{columns}\n{START},I,A,5,6,{cells}\n")
    assert message.members[0].monthly_volumes == (1, 2, 3)


def test_rows_in_any_order_are_gathered_by_date_and_index(read):
    rows = [
        f"{START},I,B,0.75",
        f"{REVIEW},I,A,1",
        f"{START},J,A,1",
        f"{START},I,A,0.25",
        f"{START},I,B,0.75",
    ]
    assert read("\n".join(["date,index,symbol,weight", *rows])) == [
        convert_message(composition(START, "I", {"A": 0.25, "B": 0.75})),
        convert_message(composition(REVIEW, "I", {"A": 1})),
        convert_message(composition(START, "J", {"A": 1})),
    ]


def test_a_universe_from_csv_gives_the_results_of_the_json_one(tmp_path):
    members = [miner(s, 1e9 + n * 1e7, volatility=0.2, dividend_yield=0.01) for n, s in enumerate(names(44))]
    members[0] |= {"monthly_volumes": [1] * 6, "committee_inclusion": True, "adv": 9e9, "industry": "A, B"}
    with (tmp_path / "universe.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, ["date", "index", "max_components", *members[0]])
        writer.writeheader()
        for member in reversed(members):
            volumes = " ".join(map(str, member["monthly_volumes"]))
            writer.writerow(
                member
                | {"date": START, "index": "SOLGLOSI", "max_components": 42, "monthly_volumes": volumes}
            )

    def results(source):
        closing = prices(START, names(44))
        return list(
            tickdex.replay(source, closing, index="SOLGLOSI", start=START, level=100, closes_only=True)
        )

    assert results(tmp_path / "universe.csv") == results(
        [universe(START, "SOLGLOSI", members, max_components=42)]
    )
    assert len(weights(results(tmp_path / "universe.csv"))) == 42


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("B,many,6,,,", "`free_float_market_cap` is 'many'"),
        ("B,5,,,,", "adv"),
        ("B,5,nan,,,", "adv"),
        (",5,6,,,", "symbol"),
        ("A,5,7,,,", "A is already in this universe, differently, on line 2"),
        ("B,5,6,1,,3", "a monthly volume is missing"),
        ("B,5", "4 cells under 8 columns"),
    ],
)
def test_a_bad_row_names_its_line_and_if_skipped_takes_its_universe_along(read, row, words):
    header = f"{HEADER},monthly_volume_1,monthly_volume_2,monthly_volume_3"
    text = f"{header}\n{START},I,A,5,6,,,\n{START},I,{row}\n{REVIEW},I,A,5,6,,,\n"
    with pytest.raises(tickdex.InputError, match=f"table.csv, line 3: .*{words}"):
        read(text)
    assert [str(message.date) for message in read(text, skip=True)] == [REVIEW]


def test_a_recording_keeps_a_composition_before_its_clock(read):
    text = (
        f"type,ts,date,index,symbol,weight\ncomposition,,{START},I,A,1\nclock,{at('2026-01-05 23:00')},,,,\n"
    )
    assert [type(message).__name__ for message in read(text)] == ["Composition", "Clock"]


def test_every_action_and_instruments_load_with_a_type_column(read):
    terms = {
        "dividend": {"amount": 0.5, "currency": "USD", "special": True, "tax_rate": 0.15, "id": "7"},
        "rights": {"ratio": 0.5, "price": 4, "dividend_disadvantage": 0.1},
        "split": {"ratio": 2, "withdrawn": True},
        "stock_distribution": {"ratio": 0.1},
        "par_value_change": {"old_par": 5, "new_par": 1},
        "capital_reduction": {"ratio": 3},
        "spin_off": {"new_symbol": "0700", "ratio": 0.2},
        "removal": {"index": "I", "successor": "B"},
    } | {kind: {} for kind in ["merger", "takeover", "delisting", "nationalisation", "insolvency"]}
    messages = [action(kind, START, "A", **fields) for kind, fields in terms.items()]
    messages.append(
        {"type": "instrument", "symbol": "A", "currency": "GBp", "exchange": "XLON", "country": "GB"}
    )
    columns = sorted({column for message in messages for column in message})
    rows = [columns, *([str(message.get(column, "")) for column in columns] for message in messages)]
    assert read("\n".join(map(",".join, rows))) == list(map(convert_message, messages))
