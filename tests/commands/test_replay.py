import csv
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.support.data import ROOT
from tests.support.processes import TICKDEX, tickdex

START = ("--index", "SOLSIER", "--start", "2026-03-02", "--level", "100", "--closes-only")
GOOD = "date,symbol,settlement\n2026-03-02,SIK2026,30\n2026-03-03,SIK2026,33\n"


@pytest.fixture
def prices(tmp_path):
    (tmp_path / "prices.csv").write_text(GOOD)
    return tmp_path / "prices.csv"


def test_a_pipe_gets_json_lines(prices):
    assert json.loads(tickdex("replay", prices, *START).stdout.splitlines()[1]) == {
        "type": "close",
        "index": "SOLSIER",
        "ts": "2026-03-03T21:30:00Z",
        "seq": 2,
        "date": "2026-03-03",
        "level": 110,
        "revision": 0,
    }


def test_csv_has_two_decimals(prices):
    rows = csv.DictReader(tickdex("replay", prices, *START, "--format", "csv").stdout.splitlines())
    assert [(row["date"], row["level"]) for row in rows] == [
        ("2026-03-02", "100.00"),
        ("2026-03-03", "110.00"),
    ]


def test_a_terminal_gets_a_progress_bar_and_a_table(prices):
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    command, output = [*TICKDEX, "replay", prices, *START], b""
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=environment):
        os.close(terminal)
        with suppress(OSError):  # Linux's way to end a terminal's output
            while more := os.read(screen, 1 << 16):
                output += more
    os.close(screen)
    shown = output.decode()
    assert "Reading" in shown
    assert "2026-03-03 22:30:00  SOLSIER     close            110.00" in shown


@pytest.mark.parametrize("cell", ["abc", "nan", "inf", "1,2"])
def test_a_bad_line_is_named_or_skipped_and_counted(prices, cell):
    prices.write_text(f"{GOOD}2026-03-04,SIK2026,{cell}\n")
    stopped = tickdex("replay", prices, *START)
    assert (stopped.returncode, stopped.stdout) == (2, "")
    assert stopped.stderr.startswith(f"error: {prices}, line 4: ")
    skipped = tickdex("replay", prices, *START, "--skip-bad")
    assert (skipped.returncode, len(skipped.stdout.splitlines())) == (0, 2)
    assert "1 bad line" in skipped.stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (("missing.csv", *START), "missing.csv: No such file"),
        (("--index", "SILVER"), "neither a definition file nor a built-in"),
        (("--index", "SOLSIER", "--level", "5"), "go together"),
        (("--index", "SOLSIER"), "no settlement for SIH2009 on 2009-01-02"),
    ],
)
def test_a_users_mistake_exits_2_without_a_traceback(prices, arguments, complaint):
    done = tickdex("replay", prices, *arguments)
    assert (done.returncode, complaint in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_the_replay_example_prints_its_levels():
    shown = subprocess.check_output([sys.executable, ROOT / "examples/replay.py"], text=True)
    assert shown.splitlines() == [
        "2026-03-02 closed at 100.00",
        "08:30:00 UTC 100.00",
        "13:00:15 UTC 102.00",
        "2026-03-03 closed at 101.00",
    ]


def test_an_error_shows_control_characters_rather_than_sending_them(tmp_path):
    done = tickdex("replay", tmp_path / "\x1b[2J.csv", *START)
    assert "\\x1b[2J.csv: No such file" in done.stderr


@pytest.mark.parametrize("format", ["jsonl", "csv", "table"])
def test_results_that_came_before_an_error_are_written(tmp_path, format):
    (tmp_path / "prices.csv").write_text(GOOD.replace("SIK2026", "SIN2026"))
    run = tickdex("replay", tmp_path / "prices.csv", *START, "--format", format)
    assert run.returncode == 2
    assert "cannot start: no settlement for SIK2026" in run.stdout
