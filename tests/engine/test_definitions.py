import pytest

import tickdex
from tests.support.data import ROOT
from tests.support.messages import closes, statuses

GOLD = (ROOT / "examples/gold.toml").read_text()
PRICES = ROOT / "examples/gold_settlements.csv"


def replay_gold(tmp_path, text, **options):
    (tmp_path / "gold.toml").write_text(text)
    return list(tickdex.replay(PRICES, index=tmp_path / "gold.toml", closes_only=True, **options))


def test_a_gold_index_runs_from_its_file_alone(tmp_path):
    # +1% in February's contract; half +1%, half +3%; −1% in April's.
    expected = {"2026-01-21": 1000, "2026-01-22": 1010, "2026-01-23": 1030.20, "2026-01-26": 1019.90}
    assert closes(replay_gold(tmp_path, GOLD)) == expected


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("days = 2", "days = 2\nspeed = 1", "unknown field `speed`.*roll"),
        ("days = 2", "days = 9", "outlast its month"),
        ("days = 2", "days = ", "line"),
        ('"XNYM"', '"XNYQ"', "unknown calendar 'XNYQ'"),
        ("09:00 Europe/Berlin", "09:00 Europe/Bonn", "unknown time zone.*hours.open"),
        ("09:00 Europe/Berlin", "23:00 Europe/Berlin", "must come after"),
        ('["J", "J"', '["M", "J"', "month 1"),
        ('"rolling_futures"', '"rolling"', "must be one of"),
        ('"GOLD"', '"GO.LD"', r"\$\.id"),
        ("2026-01-21", "2026-01-19", "not a calculation day.*2026-01-20"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, right, wrong, complaint):
    with pytest.raises(tickdex.InputError, match=f"gold.toml: .*{complaint}"):
        replay_gold(tmp_path, GOLD.replace(right, wrong))


def test_an_amendment_holds_from_its_date_on(tmp_path):
    results = replay_gold(tmp_path, GOLD + "[[amendments]]\nfrom = 2026-01-26\ndecimals = 3\n")
    assert list(closes(results).values())[2:] == [1030.2, 1019.898]


def test_a_calendar_file_takes_a_day_out_and_moves_the_roll(tmp_path):
    (tmp_path / "days.toml").write_text('[XNYM]\n2026-01-23 = "closed"\n')
    results = replay_gold(tmp_path, GOLD, calendars=tmp_path / "days.toml", start="2026-01-22", level=4100)
    assert (closes(results), statuses(results)) == ({"2026-01-22": 4100, "2026-01-26": 4180.77}, [])
