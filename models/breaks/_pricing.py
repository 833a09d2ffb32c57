"""Time-varying betas and risk premia: the second essay of Tortora (2010)."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.checks import aligned, check_not_collinear, checked_panel
from termzoo.data.core import InputError, check_choice, check_count, warn
from termzoo.models.breaks._base import BreakModel, scaled_defaults, with_intercept
from termzoo.models.breaks._premia import RiskPremia
from termzoo.models.core import (
    ConvergenceWarning,
    check_seed,
    generator,
    labelled,
    refit,
    variable_sizes,
)
from termzoo.models.priors import is_distribution
from termzoo.models.running import keeping, progress_bar, run_stages
from termzoo.models.sampling import is_plain, with_axes
from termzoo.ops.compiler import Array, as_array, evaluate
from termzoo.ops.drift import filtered_means
from termzoo.samplers.breaks import MEAN, PROBABILITY, VARIANCE, regression_data, system_of
from termzoo.samplers.general import one_thread

_COMPACT = {"coefficients": "f4", "log_variance": "f4", "breaks": "i1", "variance_breaks": "i1"}
_CHUNK = 100  # draws whose predicted betas are held at once


class _Job(NamedTuple):
    position: int
    arguments: bytes
    sampling: tuple[int, int, int]
    thin: int
    rng: np.random.Generator


def _fit_asset(job: _Job) -> xr.Dataset:
    with one_thread():
        model = FactorPricing(**cloudpickle.loads(job.arguments))
        idata = refit(model, *job.sampling, job.rng, job.thin)
    posterior, flags = idata["posterior"].to_dataset(), idata["sample_stats"].get("diverging")
    idata.children = {}  # a tree is a cycle, which would hold these draws until it was collected
    if flags is not None:
        posterior["diverging"] = flags.expand_dims("asset", 2)
    return posterior.map(lambda values: values.astype(_COMPACT.get(values.name, values.dtype)))


def _gather(jobs: list[_Job], assets: pd.Index, cores: int | None, shown: bool) -> xr.Dataset:
    """Run the jobs and join their draws. Those of assets that fail or are interrupted are NaN."""
    posterior, waiting = xr.Dataset(), dict(enumerate(assets))
    with (
        progress_bar(shown) as bar,
        contextlib.closing(run_stages(_fit_asset, jobs[:1], jobs[1:], None, cores)) as parts,
    ):
        task = bar.add_task("Assets", total=len(jobs))
        bar.refresh()
        try:
            for job, part in parts:
                if isinstance(part, BaseException):
                    raise part
                for name, values in part.items():
                    if name not in posterior:
                        shape = (*values.shape[:2], len(jobs), *values.shape[3:])
                        blank = np.nan if values.dtype.kind == "f" else 0
                        posterior[name] = values.dims, np.full(shape, blank, values.dtype)
                    posterior[name].data[:, :, job.position] = values.data[:, :, 0]
                del waiting[job.position]
                bar.update(task, advance=1, refresh=True)
        except (Exception, KeyboardInterrupt) as error:
            if len(waiting) == len(jobs):
                raise
            names = ", ".join(map(str, waiting.values()))
            cause = f" by {error!r}" * isinstance(error, Exception)
            with keeping(xr.DataTree.from_dict({"posterior": posterior})):
                warn(
                    f"Sampling was interrupted{cause}. These assets have no draws: {names}.",
                    ConvergenceWarning,
                )
    return posterior


class FactorPricing(BreakModel):
    """Each asset's betas and idiosyncratic variance, moving at breaks. ``risk_premia`` then prices
    the betas in the cross-section.

    Parameters
    ----------
    returns : excess returns, one column an asset. Missing values, as before an asset starts, are
        integrated out.
    factors : the risk factors at the same dates. An intercept is added.
    breaks, variance, priors : as in ``BreakRegression``.
    """

    default_draws = 625
    _batch = ("asset",)

    def __init__(
        self,
        returns: pd.DataFrame,
        factors: pd.DataFrame | pd.Series,
        breaks: str = "mixture",
        *,
        variance: str = "breaks",
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        returns = checked_panel(returns, missing_ok=True)
        factors = aligned(checked_panel(factors, missing_ok=True), returns, "factors")
        self._x, self._y = with_intercept(factors), as_array(returns.T)
        least, counts = self._x.shape[1] + 4, returns.count()
        if counts.min() < least:
            raise InputError(
                f"{counts.idxmin()!r} has {counts.min()} returns but this model needs {least}. "
                "Drop it, or use fewer factors."
            )
        check_not_collinear(self._x.to_numpy(), self._x.columns.tolist())
        data = {"returns": returns, "factors": factors}
        super().__init__(data, {"breaks": breaks, "variance": variance}, priors)

    @property
    def history(self) -> xr.DataArray:
        return xr.DataArray(self.data["returns"], dims=("date", "asset"))

    def _defaults(self) -> dict[str, Any]:
        self.pymc.add_coord("asset", self.data["returns"].columns)
        always, x = self.settings["breaks"] == "always", self._x.to_numpy()
        each = [scaled_defaults(y, x, always) for y in self._y]

        def joined(values: Sequence[Any]) -> Any:
            if isinstance(values[0], tuple):
                return tuple(map(joined, zip(*values, strict=True)))
            return (
                values[0] if np.ndim(values[0]) == 0 and len(set(values)) == 1 else np.array(values)
            )

        return {name: joined([numbers[name] for numbers in each]) for name in each[0]}

    def _separable(self) -> bool:
        """Tell whether a model of one asset, with the same arguments, is that asset's part."""
        return (
            type(self) is FactorPricing
            and not self._alterations()
            and all(
                np.ndim(evaluate(prior) if is_distribution(prior) else prior)
                < self._graph[name].ndim
                for name, prior in self._raw_priors.items()
            )
        )

    def _draw_bytes(self, names: Sequence[str] | None = None) -> int:
        if names:
            return super()._draw_bytes(names)
        sizes = variable_sizes(self._graph)
        return sum(
            size * np.dtype(_COMPACT.get(name, "f8")).itemsize for name, size in sizes.items()
        )

    def _draw(self, thin: int, options: dict[str, Any]) -> xr.DataTree:
        """Fit the assets apart, in parallel, unless a prior or an option ties them together."""
        if not is_plain(options) or not self._separable():
            return super()._draw(thin, options)
        returns, graph = self.data["returns"], self._graph
        streams = np.random.default_rng(options["random_seed"]).spawn(returns.shape[1])
        shared = {"factors": self.data["factors"], "priors": self._raw_priors} | self.settings
        sampling = options["draws"], options["tune"], options["chains"]
        jobs = [
            _Job(
                i,
                cloudpickle.dumps(shared | {"returns": returns.iloc[:, [i]]}),
                sampling,
                thin,
                rng,
            )
            for i, rng in enumerate(streams)
        ]
        posterior = _gather(jobs, returns.columns, options["cores"], options["progressbar"])
        labels = {dim: pd.Index(values) for dim, values in graph.coords.items()}
        labels |= {"chain": range(options["chains"]), "draw": range(options["draws"])}
        axes = graph.named_vars_to_dims
        posterior = posterior.assign_coords(labels)
        stats = posterior[[name for name in posterior if name == "diverging"]]
        return xr.DataTree.from_dict(
            {
                "posterior": posterior.drop_vars(list(stats)),
                "sample_stats": stats.map(lambda flags: flags.any("asset")),
                "observed_data": with_axes({"observed": self._y}, axes, labels),
                "constant_data": with_axes(
                    {x.name: x.get_value() for x in graph.data_vars}, axes, labels
                ),
            }
        )

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        """Future factors are independent normals with their sample moments."""
        x = self._x.to_numpy()
        centre, covariance = x.mean(axis=0), np.cov(x.T)
        last, changes, _ = self._continued(posterior, "coefficients", "", horizon, rng)
        betas, noise = last + changes, self._future_variance(posterior, horizon, rng)
        root = np.linalg.cholesky(covariance[1:, 1:])
        exposures = np.einsum("dajh,jk->dhak", betas[:, :, 1:], root)
        means, noise = np.einsum("dajh,j->dha", betas, centre), noise.swapaxes(1, 2)
        factors = rng.standard_normal((len(betas), horizon, 1, len(root)))
        shocks = (exposures * factors).sum(axis=-1) + np.sqrt(noise) * rng.standard_normal(
            noise.shape
        )
        return labelled(
            posterior,
            ("date", "asset"),
            predicted=means + shocks,
            conditional_mean=means,
            conditional_sd=np.sqrt(noise + (exposures**2).sum(axis=-1)),
        )

    def _predicted_betas(self, posterior: xr.Dataset, asset: int, start: int, seed: int) -> Array:
        """Give (draws, dates, factors): the filtered betas of the date before, plus a new break."""
        per_chain, rng = posterior.sizes["draw"], np.random.default_rng([seed, asset, start])
        index = np.divmod(
            np.arange(start, min(start + _CHUNK, posterior.sizes["chain"] * per_chain)), per_chain
        )
        count, (dates, terms) = len(index[0]), self._x.shape

        def values(name: str, otherwise: float = 0.0) -> Array:
            if name in posterior:
                return as_array(posterior[name].data[:, :, asset][index])
            if name in self._graph and name not in self._built_data:
                raise InputError(f"The posterior lacks {name}. Pass the whole result of fit.")
            held = self._graph[name].get_value()[asset] if name in self._graph else otherwise
            return np.array(np.broadcast_to(held, (count, terms)))

        always = float(self.settings["breaks"] == "always")
        names = ("initial_mean", "initial_variance", "break_probability", "break_variance")
        law = np.stack([values(name, always) for name in names], axis=1)
        breaks = (
            values("breaks") if "breaks" in self._graph else np.full((count, terms, dates), always)
        )
        noise = (
            values("variance")[:, None]
            if "variance" in self._graph
            else np.exp(values("log_variance"))
        )
        out, x = np.empty((count, dates, terms)), as_array(self._x)
        for i in range(count):
            data = regression_data(self._y[asset], x, noise[i])
            system = system_of(data, (np.ones(terms), breaks[i], law[i]), np.arange(terms))
            out[i, 0], out[i, 1:] = law[i, MEAN], filtered_means(data[0], system)[:-1]
        at = np.nonzero(rng.random(out.shape) < law[:, None, PROBABILITY])
        out[at] += np.sqrt(law[at[0], VARIANCE, at[2]]) * rng.standard_normal(len(at[0]))
        return out[:, :, 1:]

    def risk_premia(
        self,
        idata: xr.DataTree,
        *,
        prior: str = "jeffreys",
        betas: str = "draws",
        assets: Sequence[Any] | None = None,
        burn_in: int = 36,
        random_seed: Any = None,
    ) -> RiskPremia:
        """Regress each date's returns on the betas predicted for it, once for each posterior draw.

        Parameters
        ----------
        prior : of each cross-section: "jeffreys", or "informative" to shrink the premia to zero.
        betas : "draws" carries their uncertainty into the premia; "median" ignores it.
        assets : those to price. By default all.
        burn_in : the returns that an asset must have had before it enters a cross-section. It
            must exceed the number of factors.
        """
        check_seed(random_seed)
        posterior, returns = self.posterior_draws(idata), self.data["returns"]
        if "coefficients" in self.priors.given:
            raise InputError(
                "The betas' filter needs their default prior. Replace that of their breaks."
            )
        chosen = returns.columns.tolist()
        if assets is not None:
            chosen = [check_choice("An asset", name, chosen) for name in dict.fromkeys(assets)]
        positions = returns.columns.get_indexer(chosen).tolist()
        if np.isnan(posterior["coefficients"].data[0, 0, positions]).any():
            raise InputError("Some assets have no draws. Fit again, or leave them out of assets.")
        seed = int(generator(posterior.isel(date=[-1]), random_seed).integers(2**62))
        starts = range(0, posterior.sizes["chain"] * posterior.sizes["draw"], _CHUNK)

        def predicted(asset: int) -> Array:
            return np.concatenate(
                [self._predicted_betas(posterior, asset, s, seed) for s in starts]
            )

        def chunk(start: int) -> Array:
            return np.stack(
                [self._predicted_betas(posterior, a, start, seed) for a in positions], 2
            )

        if check_choice("betas", betas, ("draws", "median")) == "median":
            medians = np.stack([np.median(predicted(asset), axis=0) for asset in positions], axis=1)
        seasoned = returns.notna().cumsum() > check_count("burn_in", burn_in, self._x.shape[1])
        return RiskPremia(
            returns.where(seasoned)[chosen],
            self._x.columns[1:].tolist(),
            lambda: (chunk(start) if betas == "draws" else medians[None] for start in starts),
            posterior[["chain", "draw"]],
            check_choice("prior", prior, ("jeffreys", "informative")),
            np.random.default_rng(seed),
            _CHUNK,
        )
