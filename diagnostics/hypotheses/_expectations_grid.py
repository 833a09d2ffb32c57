"""The test of the expectations hypothesis for every pair of maturities of a curve."""

import hashlib
import inspect
import json
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba
from matplotlib.figure import Figure

from termzoo.data.checks import checked_yields
from termzoo.data.core import InputError, check_choice, check_count
from termzoo.diagnostics.hypotheses._expectations import STATISTICS, eh_test
from termzoo.diagnostics.plots import PALETTE, Canvas, GivenAxes
from termzoo.models.core import check_zeros, fingerprint
from termzoo.models.expectations import checked_months
from termzoo.models.running import Arrays, Store, code_version, progress_bar, run_stages

_GROUP = "eh-test"
_RESIDUAL_TESTS = ("arch", "restricted_arch", "autocorrelation")
_NUMBERS = [
    "lags",
    *(f"{name}{kind}" for name in STATISTICS for kind in ("", "_asymptotic", "_bootstrap")),
    "failures",
    "stationarity_steps",
    *(f"{name}{kind}" for name in _RESIDUAL_TESTS for kind in ("", "_asymptotic")),
]


class _Pair(NamedTuple):
    key: str
    yields: pd.DataFrame
    options: dict[str, Any]


def _test(job: _Pair) -> Arrays | InputError:
    m, n = job.yields.columns
    try:
        result = eh_test(job.yields[m], job.yields[n], (m, n), progressbar=False, **job.options)
    except InputError as error:
        return error
    residual = result.residual_tests()[["statistic", "p_value"]].to_numpy().ravel()
    main = result.summary().to_numpy().ravel()
    numbers = [result.lags, *main, result.failures, result.stationarity_steps, *residual]
    return {"numbers": np.array(numbers), "outcome": np.array(result.outcome)}


def eh_test_grid(
    yields: pd.DataFrame,
    pairs: Iterable[tuple[int, int]] | None = None,
    *,
    random_seed: int = 0,
    cores: int | None = None,
    executor: Executor | None = None,
    cache: str | os.PathLike[str] | None = ".termzoo-cache",
    progressbar: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Run ``eh_test`` with its ``options`` on pairs of maturities, by default all that it can link.

    Each row has a pair's outcome, lags, statistics with their ``_asymptotic`` and ``_bootstrap``
    p-values, and residual tests. ``cores``, ``executor`` and ``cache`` are as in ``backtest``.
    """
    frame, seed = checked_yields(yields), check_count("random_seed", random_seed, 0)
    check_zeros(yields)
    for name in options:
        check_choice("An option", name, list(inspect.signature(eh_test).parameters)[3:-2])
    if pairs is None:
        pairs = [(m, n) for n in frame.columns for m in frame.columns if m < n and n % m == 0]
    jobs = {}
    for m, n in (checked_months(pair, frame.index) for pair in pairs):
        if not {m, n} <= set(frame.columns):
            raise InputError(f"There are no yields for the pair ({m}, {n}). Leave it out.")
        given, pair = options | {"random_seed": [seed, m, n]}, frame[[m, n]]
        parts = json.dumps(
            [code_version(), fingerprint({"": pair}), sorted(given.items())], default=str
        )
        jobs[m, n] = _Pair(hashlib.sha256(parts.encode()).hexdigest()[:32], pair, given)
    if not jobs:
        raise InputError("No maturity is a multiple of another. Add one that is.")
    store = Store(cache)
    known = store.keys(_GROUP)
    done = {job.key: store.get(_GROUP, job.key) for job in jobs.values() if job.key in known}
    waiting = [job for job in jobs.values() if done.get(job.key) is None]
    with progress_bar(progressbar) as bar:
        task = bar.add_task("Pairs", total=len(jobs), completed=len(jobs) - len(waiting))
        bar.refresh()
        for job, result in run_stages(_test, waiting[:1], waiting[1:], executor, cores):
            if isinstance(result, InputError):
                raise InputError(f"Maturities {job.yields.columns.tolist()}: {result}")
            if not isinstance(result, BaseException):
                store.put(_GROUP, job.key, result)
                done[job.key] = result
            bar.update(task, advance=1, refresh=True)
    lost = {"numbers": np.full(len(_NUMBERS), np.nan), "outcome": "worker lost"}
    results = [done.get(job.key) or lost for job in jobs.values()]
    index = pd.MultiIndex.from_tuples(jobs, names=["short", "long"])
    table = pd.DataFrame([result["numbers"] for result in results], index, _NUMBERS)
    table.insert(0, "outcome", [str(result["outcome"]) for result in results])
    return table.astype(dict.fromkeys(["lags", "failures", "stationarity_steps"], "Int64"))


def plot_eh_grid(table: pd.DataFrame, statistic: str = "lm", *, axes: GivenAxes = None) -> Figure:
    """Draw the bootstrap p-values of ``eh_test_grid``, or the asymptotic ones if there are none.

    To draw into your own figure, pass one Axes as ``axes``.
    """
    check_choice("statistic", statistic, STATISTICS)
    kind = "bootstrap" if table[f"{statistic}_bootstrap"].notna().any() else "asymptotic"
    grid = table[f"{statistic}_{kind}"].unstack("short")
    size = max(7.0, 2.5 + 0.7 * grid.shape[1]), max(3.0, 1.2 + 0.4 * len(grid))
    canvas = Canvas(axes, figsize=size)
    (panel,), edges = canvas.grid, [0, 0.01, 0.05, 0.1, 1.0001]
    blue, vermilion = PALETTE[:2]
    colours = [*(to_rgba(vermilion, alpha) for alpha in (0.85, 0.5, 0.2)), to_rgba(blue, 0.2)]
    image = panel.imshow(
        grid, cmap=ListedColormap(colours), norm=BoundaryNorm(edges, 4), aspect="auto"
    )
    for (m, n), outcome in table["outcome"].items():
        value = grid.loc[n, m]
        text = outcome.replace(" ", "\n") if np.isnan(value) else f"{value:.2f}"
        position = grid.columns.get_loc(m), grid.index.get_loc(n)
        panel.text(*position, text, ha="center", va="center", size=7 if np.isnan(value) else 9)
    panel.set_xticks(range(grid.shape[1]), grid.columns)
    panel.set_yticks(range(len(grid)), grid.index)
    panel.set(xlabel="short maturity, months", ylabel="long maturity, months")
    name = "Wald" if statistic == "wald" else statistic.upper()
    canvas.titles(f"Expectations hypothesis:\n{kind} p-values of the {name} test")
    panel.figure.colorbar(
        image, cax=panel.inset_axes((1.03, 0, 0.03, 1)), format="%.2f", label="p-value"
    )
    return canvas.figure
