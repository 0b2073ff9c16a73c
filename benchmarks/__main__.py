"""`make bench`: every benchmark, or those named, as the rows of a Markdown table."""

import argparse
import inspect
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks import five_indices, replay, scale, throughput
from tickdex.tasks import run_to_end

BENCHMARKS: dict[str, Callable[[Path, int], Any]] = {
    "replay": replay.against_csp,
    "closes": replay.closes_and_help,
    "throughput": throughput.throughput,
    "scale": scale.ten_thousand,
    "latency": five_indices.latency,
    "tenfold": replay.at_ten_times,
    "month": five_indices.a_month,
}

parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
parser.add_argument("--rounds", type=int, default=3)
arguments = parser.parse_args()
if unknown := set(arguments.names) - BENCHMARKS.keys():
    parser.error(f"there is no benchmark {unknown.pop()}")

print("| work | median (least to most) | target | |\n|---|---|---|---|")
for name in arguments.names or BENCHMARKS:
    with TemporaryDirectory(prefix="tickdex-bench-") as folder:
        outcome = BENCHMARKS[name](Path(folder), arguments.rounds)
        if inspect.iscoroutine(outcome):
            run_to_end(outcome)
