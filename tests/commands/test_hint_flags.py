import json
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("table", "flag"),
    [
        ("date,symbol,price\n2026-01-21,GCG2026,4000\n", "--type=settlement"),
        ("symbol,settlement\nGCG2026,4000\n", "--date=2026-01-21"),
    ],
)
def test_a_flag_gives_what_the_file_leaves_open(tmp_path, table, flag):
    (tmp_path / "prices.csv").write_text(table)
    command = ["replay", tmp_path / "prices.csv", flag, "--index", "examples/gold.toml", "--closes-only"]
    done = subprocess.run([sys.executable, "-m", "tickdex", *command], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["level"] == 1000  # the definition's base
