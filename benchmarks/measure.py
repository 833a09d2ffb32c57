"""Timing and memory, shared by the benchmarks."""

import os
import resource
import sys
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.mlemodel import MLEModel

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


def cpu[T](call: Callable[[], T]) -> tuple[T, float]:
    start = time.process_time()
    return call(), time.process_time() - start


def cpu_fit(name: str, build: Callable[[], Any], **options: Any) -> tuple[Any, Any, float]:
    """Compile, and then give a model, its fit on one core, and the CPU time of both."""
    quiet = {"cores": 1, "progressbar": False, "random_seed": 1}
    build().fit(2, tune=2, chains=1, compute_convergence_checks=False, **quiet)
    model, building = cpu(build)
    idata, seconds = cpu(lambda: model.fit(**quiet | options))
    found = idata.posterior.attrs
    print(
        f"{name}: {building + seconds:.1f} s, R-hat {found['max_r_hat']:.3f}, "
        f"ESS {found['min_ess_bulk']:.0f}",
        flush=True,
    )
    return model, idata, building + seconds


def peak_megabytes() -> float:
    """Give the most memory that this process has held so far."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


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


def sweeper(model: Any, warm_up: int = 200) -> Callable[[], None]:
    """Give a function that takes every step of a model once, from a point in its posterior."""
    steps, point = model.steps(), model.pymc.initial_point(random_seed=1)
    for step in steps:
        step.setup_chain(np.random.default_rng(1), warm_up, 0)

    def sweep() -> None:
        for step in steps:
            point.update(step.step(point)[0])

    for _ in range(warm_up):
        sweep()
    return sweep


def smoother_draw(y: np.ndarray, design: np.ndarray, method: str) -> Callable[[], Any]:
    """Give statsmodels' draw of random-walk coefficients; ``design`` is (dates, series, states)."""
    states = design.shape[2]
    start = {"initial_state": np.zeros(states), "initial_state_cov": np.eye(states)}
    model = MLEModel(y, k_states=states, initialization="known", **start)
    model["design"], model["obs_cov"] = design.transpose(1, 2, 0), np.eye(y.shape[1])
    model["transition"] = model["selection"] = np.eye(states)
    model["state_cov"] = 0.01 * np.eye(states)
    options = {"simulation_output": 1} if method == "kfs" else {}  # the states alone
    return model.simulation_smoother(method=method, **options).simulate
