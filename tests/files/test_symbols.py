import pytest

from engine.errors import InputError
from feeds.files.source import Reading
from tests.support.files import read
from tests.support.messages import json_lines, settlement
from tickdex.rulebooks import load_rulebooks, spelling_for

RULEBOOKS = load_rulebooks(["SOLSIER", "SOMAS"])


def respelled(folder, messages, symbol_map):
    return read(folder, json_lines(messages), Reading(spelling=spelling_for(RULEBOOKS, symbol_map)))


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        *((spelling, "SIH2025") for spelling in ("SIH25", "SIH5", "sih2025", "SI H25", "SIH2025")),
        ("SIZ4", "SIZ2024"),
        ("SIZ0", "SIZ2030"),
        ("SIZ99", "SIZ1999"),
        ("ZNH5", "TYH2025"),
        ("FESXM25", "STXEM2025"),
        ("FGBMM5", "FGBMM2025"),
        ("PETZ3", "PETZ3"),
        ("SILH5", "SILH5"),
        ("SIH5-SIK5", "SIH5-SIK5"),
        ("SVH5", "SIH2025"),
        ("TYAH5", "TYH2025"),
        ("silver front", "SIH2025"),
    ],
)
def test_a_contract_of_a_known_root_gets_our_spelling(tmp_path, theirs, ours):
    symbol_map = {"SV": "SI", "TYA": "ZN", "silver front": "SIH5", "FGBM": "FGBM"}
    [message] = respelled(tmp_path, [settlement("2025-01-06", theirs, 1)], symbol_map)
    assert message["symbol"] == ours


def test_one_digit_follows_each_rows_own_date(tmp_path):
    found = respelled(tmp_path, [settlement(f"{year}-01-06", "SIH5", 1) for year in (2015, 2025)], {})
    assert [message["symbol"] for message in found] == ["SIH2015", "SIH2025"]


def test_the_map_reaches_every_field_that_names_a_share(tmp_path):
    def messages(first, second):
        action = {"ex_date": "2026-03-02", "symbol": first}
        basket = {"date": "2026-03-02", "index": "X"}
        return [
            action | {"type": "spin_off", "new_symbol": second, "ratio": 1},
            action | {"type": "removal", "successor": second},
            basket | {"type": "composition", "weights": {first: 0.6, second: 0.4}},
            basket
            | {"type": "universe", "members": [{"symbol": first, "free_float_market_cap": 1, "adv": 1}]},
        ]

    assert respelled(tmp_path, messages("A.N", "B.N"), {"A.N": "A", "B.N": "B"}) == messages("A", "B")


@pytest.mark.parametrize(
    "basket",
    [
        {"type": "composition", "weights": {"A": 0.5, "A.N": 0.5}},
        {
            "type": "universe",
            "members": [{"symbol": name, "free_float_market_cap": 1, "adv": 1} for name in ("A", "A.N")],
        },
    ],
)
def test_a_map_that_makes_two_members_one_is_refused(tmp_path, basket):
    with pytest.raises(InputError, match=r"line 1: .*(one name|A 2 times)"):
        respelled(tmp_path, [basket | {"date": "2026-03-02", "index": "X"}], {"A.N": "A"})
