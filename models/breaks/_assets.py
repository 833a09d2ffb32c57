"""Fitting assets apart, and joining their draws."""

import contextlib
from typing import NamedTuple

import cloudpickle
import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.core import warn
from termzoo.models.breaks._packed import Runs, joined
from termzoo.models.convergence import LARGEST_RHAT, SMALLEST_ESS, worst_diagnostics
from termzoo.models.core import ConvergenceWarning, refit
from termzoo.models.running import keeping, progress_bar, run_stages
from termzoo.samplers.general import one_thread

COMPACT = {"coefficients": "f4", "log_variance": "f4", "breaks": "i1", "variance_breaks": "i1"}


class Job(NamedTuple):
    position: int
    build: bytes  # a pickled function that gives the model of this asset alone
    sampling: tuple[int, int, int]
    thins: tuple[int, ...]  # each is tried if the one before did not converge
    rng: np.random.Generator


class _Part(NamedTuple):
    """One asset's draws by name, with their dimensions."""

    draws: dict[str, tuple[tuple[str, ...], Runs]]
    thin: int


def _converged(posterior: xr.Dataset) -> bool:
    """Judge the paths and their laws. The dates of breaks mix if those do."""
    table = worst_diagnostics(posterior[[n for n, x in posterior.items() if x.dtype.kind == "f"]])
    return bool(
        table.r_hat.max() <= LARGEST_RHAT
        and table[["ess_bulk", "ess_tail"]].min(axis=None) >= SMALLEST_ESS
    )


def _sample(job: Job, thin: int) -> xr.Dataset:
    with one_thread():
        idata = refit(cloudpickle.loads(job.build)(), *job.sampling, job.rng, thin)
    posterior, flags = idata["posterior"].to_dataset(), idata["sample_stats"].get("diverging")
    idata.children = {}  # a tree is a cycle, which would hold these draws until it was collected
    if flags is not None:
        posterior["diverging"] = flags.expand_dims("asset", 2)
    return posterior.map(lambda values: values.astype(COMPACT.get(values.name, values.dtype)))


def _fit_asset(job: Job) -> _Part:
    for thin in job.thins:
        posterior = _sample(job, thin)
        if thin == job.thins[-1] or _converged(posterior):
            break
    draws = {str(name): (values.dims, Runs(values.data)) for name, values in posterior.items()}
    return _Part(draws, thin)


def _joined(parts: dict[int, _Part], assets: int) -> xr.Dataset:
    variables = {
        name: joined({i: part.draws[name][1] for i, part in parts.items()}, assets, dims)
        for name, (dims, _) in next(iter(parts.values())).draws.items()
    }
    thins = [parts[i].thin if i in parts else 0 for i in range(assets)]
    return xr.Dataset(variables, attrs={"thin": np.array(thins)})


def gather(jobs: list[Job], assets: pd.Index, cores: int | None, shown: bool) -> xr.Dataset:
    """Run the jobs and join their draws. Those of assets that fail or are interrupted are NaN."""
    parts: dict[int, _Part] = {}
    with (
        progress_bar(shown) as bar,
        contextlib.closing(run_stages(_fit_asset, jobs[:1], jobs[1:], None, cores)) as results,
    ):
        task = bar.add_task("Assets", total=len(jobs))
        bar.refresh()
        try:
            for job, part in results:
                if isinstance(part, BaseException):
                    raise part
                parts[job.position] = part
                bar.update(task, advance=1, refresh=True)
        except (Exception, KeyboardInterrupt) as error:
            if not parts:
                raise
            names = ", ".join(str(name) for i, name in enumerate(assets) if i not in parts)
            cause = f" by {error!r}" * isinstance(error, Exception)
            with keeping(xr.DataTree.from_dict({"posterior": _joined(parts, len(jobs))})):
                warn(
                    f"Sampling was interrupted{cause}. These assets have no draws: {names}.",
                    ConvergenceWarning,
                )
    return _joined(parts, len(jobs))
