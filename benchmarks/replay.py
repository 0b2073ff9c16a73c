"""Whole processes on files: against csp, at ten times the size, and on years of closes."""

import os
import subprocess
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow
from pyarrow import parquet

from benchmarks import market
from benchmarks.measuring import TICKDEX, in_turns, report, run_whole, spread

ROOT = Path(__file__).parents[1]
CSP_PYTHON = Path(os.environ.get("TICKDEX_CSP_PYTHON", ROOT / ".venv-csp" / "bin" / "python"))
DATA = Path(os.environ.get("TICKDEX_TEST_DATA", ROOT.parent / "shared" / "data"))

TRADES = 2_000_000
_SYMBOLS = market.shares(40)
_TARGETS = {"jsonl": 3, "csv": 5, "parquet": 10}


def write_trades(folder: Path, count: int, formats: tuple[str, ...]) -> None:
    facts = [*market.instruments(_SYMBOLS), *market.official_prices(_SYMBOLS, market.BASE_DATE)]
    facts += [market.composition("SOLGLOSI", _SYMBOLS), *market.official_prices(_SYMBOLS, market.DAY)]
    (folder / "facts.jsonl").write_bytes(market.json_lines(facts))
    tables = []
    with (folder / "trades.jsonl").open("wb") as lines, (folder / "trades.csv").open("w") as table:
        table.write("ts,symbol,price,size\n")
        for after, until in pairwise(
            np.linspace(market.OPEN, market.CLOSE, count // 200_000 + 1, dtype=int).tolist()
        ):
            trades = market.Trades(_SYMBOLS, 200_000, after, until)
            lines.writelines(trades.json_lines())
            if "csv" in formats:
                table.writelines(",".join(map(str, row)) + "\n" for row in trades.rows())
            if "parquet" in formats:
                times = pyarrow.array(trades.times, pyarrow.timestamp("ns", "UTC"))
                tables.append(
                    pyarrow.table(
                        {"ts": times, "symbol": trades.symbols, "price": trades.prices, "size": trades.sizes}
                    )
                )
    if tables:
        parquet.write_table(pyarrow.concat_tables(tables), folder / "trades.parquet")


def _replay(folder: Path, kind: str) -> tuple[object, ...]:
    return (
        *TICKDEX,
        "replay",
        folder / f"trades.{kind}",
        folder / "facts.jsonl",
        "--index",
        "SOLGLOSI",
        *market.BASE_FLAGS,
    )


def _seconds(*command: object) -> float:
    return run_whole(*command).seconds


def against_csp(folder: Path, rounds: int) -> None:
    write_trades(folder, TRADES, tuple(_TARGETS))
    outputs = {
        subprocess.run(list(map(str, _replay(folder, kind))), capture_output=True, check=True).stdout
        for kind in _TARGETS
    }
    assert [output.count(b'"type":"tick"') for output in outputs] == [3241], (
        "every format must give the same ticks"
    )
    csp = (CSP_PYTHON, ROOT / "benchmarks" / "csp_basket.py", folder / "trades.jsonl")
    contenders = {parser: partial(_seconds, *csp, parser) for parser in ("json", "msgspec")}
    samples = in_turns(
        rounds, contenders | {kind: partial(_seconds, *_replay(folder, kind)) for kind in _TARGETS}
    )
    for parser in contenders:
        rate = TRADES / median(samples[parser])
        report(f"csp with `{parser}`, 2 million trades", f"{spread(samples[parser])}, {rate:,.0f} trades/s")
    for kind, target in _TARGETS.items():
        plain, tuned = (median(samples[parser]) / median(samples[kind]) for parser in contenders)
        figure = f"{spread(samples[kind])}, {plain:.1f}× csp with `json`, {tuned:.1f}× with `msgspec`"
        report(f"replay from {kind}", figure, f"{target}× the faster", tuned >= target)


def at_ten_times(folder: Path, rounds: int) -> None:
    runs = []
    for count in (TRADES, 10 * TRADES):
        write_trades(folder, count, ())
        runs.append([run_whole(*_replay(folder, "jsonl")) for _ in range(min(rounds, 3))])
    (small, small_peak), (large, large_peak) = (map(median, zip(*each, strict=True)) for each in runs)
    report(
        "20 million trades, time",
        f"{large:.3g} s, {large / small:.1f}× that of 2 million",
        "10× at most",
        large <= 10 * small,
    )
    report(
        "20 million trades, memory",
        f"{large_peak:.0f} MB against {small_peak:.0f} MB",
        "flat",
        large_peak < 1.1 * small_peak,
    )


def closes_and_help(folder: Path, rounds: int) -> None:
    closes_only = (*TICKDEX, "replay", "--closes-only", "--index")
    commands: dict[str, tuple[float, tuple[object, ...]]] = {"`tickdex --help`": (0.3, (*TICKDEX, "--help"))}
    if DATA.is_dir():
        somas = ("SOMAS", DATA / "multi_asset", "--start", "2015-01-05", "--level", 100)
        commands["17 years of SOLSIER closes"] = (
            2,
            (*closes_only, "SOLSIER", DATA / "silver" / "settlements.csv.gz"),
        )
        commands["9 years of SOMAS closes"] = (5, (*closes_only, *somas))
    else:
        report("closes on real prices", "not run: there is no test data")
    samples = in_turns(rounds, {name: partial(_seconds, *command) for name, (_, command) in commands.items()})
    for name, (target, _) in commands.items():
        report(name, spread(samples[name]), f"under {target} s", median(samples[name]) < target)
