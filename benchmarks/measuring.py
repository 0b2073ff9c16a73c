"""Timing side by side, and the lines of the report."""

import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from statistics import median, quantiles
from typing import NamedTuple

TICKDEX = (sys.executable, "-m", "tickdex")

# A child's peak memory starts from its parent's, so the parent must be a small process and not this one.
_GO_BETWEEN = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float


def run_whole(*command: object) -> Run:
    """A whole process, from its start to its exit, with its peak memory."""
    ended = subprocess.run(
        [sys.executable, "-c", _GO_BETWEEN, *map(str, command)], capture_output=True, text=True
    )
    if ended.returncode:
        raise RuntimeError(f"{command} failed: {ended.stderr}")
    seconds, peak = map(float, ended.stdout.split())
    return Run(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)


def in_turns(rounds: int, contenders: Mapping[str, Callable[[], float]]) -> dict[str, list[float]]:
    """Taking turns spreads whatever else the machine does evenly over the contenders."""
    samples: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, measure in contenders.items():
            samples[name].append(measure())
    return samples


def spread(samples: Sequence[float], unit: str = "s") -> str:
    scale = 1000 if unit == "ms" else 1
    return f"{median(samples) * scale:.3g} {unit} ({min(samples) * scale:.3g} to {max(samples) * scale:.3g})"


def p99(samples: Sequence[float]) -> float:
    return quantiles(samples, n=100, method="inclusive")[-1]


def report(work: str, figure: str, target: str = "", is_met: bool | None = None) -> None:
    verdict = {None: "", True: "met", False: "MISSED"}[is_met]
    print(f"| {work} | {figure} | {target} | {verdict} |", flush=True)
