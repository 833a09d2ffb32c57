"""Timing and memory, shared by the benchmarks."""

import os
import resource
import sys
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import termzoo as tz


def seconds_each(calls: dict[str, Callable[[], Any]], rounds: int = 9) -> dict[str, float]:
    """Give the best time of each call. Rounds alternate, so that all meet the same machine."""
    counts = {}
    for name, call in calls.items():
        call()
        counts[name] = max(1, int(0.1 / timeit.timeit(call, number=1)))
    times = [
        {n: timeit.timeit(c, number=counts[n]) / counts[n] for n, c in calls.items()}
        for _ in range(rounds)
    ]
    return pd.DataFrame(times).min().to_dict()


def timed[T](call: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def peak_megabytes() -> float:
    """Give the most memory that this process has held so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def research_data(name: str) -> pd.DataFrame | None:
    folder = os.environ.get("TERMZOO_DATA")
    return tz.data.read(Path(folder) / name) if folder else None


def paper_yields() -> pd.DataFrame:
    yields = research_data("fama_bliss_unsmoothed_monthly.csv")
    print("data:", "bundled yields" if yields is None else "Fama-Bliss yields", "1985-2007")
    yields = tz.data.load("us_yields") if yields is None else yields
    return yields.loc["1985":"2007", [3, 12, 24, 36, 60, 84, 120]]


def tenfold(frame: pd.DataFrame) -> pd.DataFrame:
    """Run a monthly table forwards and backwards to ten times its length, with no jumps."""
    long = pd.concat([frame, frame.iloc[::-1]] * 5)
    return long.set_axis(pd.date_range("1700-01-31", periods=len(long), freq="ME"))
