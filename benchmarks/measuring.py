"""Timing side by side, and the lines of the report."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from statistics import median, quantiles
from typing import NamedTuple

TICKDEX = (sys.executable, "-m", "tickdex")


class Run(NamedTuple):
    seconds: float
    megabytes: float


def run_whole(*command: object) -> Run:
    """A whole process, from its start to its exit, with its peak memory."""
    began = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    assert process.stderr
    with process.stderr:
        complaint = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{command} failed: {complaint.decode()}")
    return Run(time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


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
