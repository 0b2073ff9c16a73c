"""The real market data, which may not be passed on and so lies outside the repository."""

import csv
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("TICKDEX_TEST_DATA", ROOT.parent / "shared" / "data"))

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason=f"the real market data is not at {DATA}")


def rows(name):
    with (DATA / name).open(newline="") as file:
        return list(csv.DictReader(file))


def assert_agrees_with_expected(index, levels):
    """Within 0.01 on every date, with no date missing or extra up to the file's last."""
    expected = {row["date"]: float(row["level"]) for row in rows(f"expected/{index}.csv")}
    last = max(expected)
    assert {date: level for date, level in levels.items() if date <= last} == pytest.approx(
        expected, abs=0.010001
    )
