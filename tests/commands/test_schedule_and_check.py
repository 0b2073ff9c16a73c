import json

import pytest

from tests.support.data import ROOT
from tests.support.processes import tickdex


def test_the_schedule_gives_days_and_roll_weights():
    lines = tickdex("schedule", "SOLSIER", "--year", 2026, "--format", "jsonl").stdout.splitlines()
    days = {day["date"]: day for day in map(json.loads, lines)}
    assert "2026-02-16" not in days
    assert days["2026-02-20"]["weights"] == {"SIH2026": 0.75, "SIK2026": 0.25}
    assert [date[-2:] for date in days if "-02-" in date and days[date]["events"]] == ["19", "20", "23", "24"]


def test_the_schedule_is_a_table_by_default():
    shown = tickdex("schedule", "SOLSIER", "--year", 2026).stdout
    assert "2026-02-20  Fri  SIH2026 75%, SIK2026 25%    roll into SIK2026" in shown


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ((ROOT / "examples/gold.toml").read_text(), 0, "rolling_futures index GOLD"),
        ('indices = ["SOLSIER"]\nclock = "feed"', 0, "settings for SOLSIER"),
        ('clok = "feed"', 2, "unknown field `clok`"),
        ('http = "here"', 2, "not an address"),
        ("[XNYM]\n2026-03-03 = 12:00:00", 0, "calendar overrides"),
        ('[XNYM]\n2026-03-03 = "shut"', 2, "XNYM on 2026-03-03"),
    ],
)
def test_check_says_what_a_file_is_or_what_is_wrong(tmp_path, text, code, words):
    (tmp_path / "file.toml").write_text(text)
    done = tickdex("check", tmp_path / "file.toml")
    assert (done.returncode, words in done.stdout + done.stderr) == (code, True)
