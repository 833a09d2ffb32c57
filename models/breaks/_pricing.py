"""Time-varying betas and risk premia: the second essay of Tortora (2010)."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.checks import aligned, check_not_collinear, checked_panel
from termzoo.data.core import InputError, check_choice, check_count
from termzoo.models.breaks._assets import COMPACT, Job, gather
from termzoo.models.breaks._base import BreakModel, scaled_defaults, with_intercept
from termzoo.models.breaks._premia import RiskPremia
from termzoo.models.core import check_seed, generator, labelled, variable_sizes
from termzoo.models.priors import is_distribution
from termzoo.models.running import check_fits
from termzoo.models.sampling import is_plain, with_axes
from termzoo.ops.compiler import Array, as_array, evaluate
from termzoo.ops.drift import filtered_means
from termzoo.samplers.breaks import MEAN, PROBABILITY, VARIANCE, regression_data, system_of

_CHUNK = 100  # draws whose predicted betas are held at once
_LONGER = (1, 3, 9)  # multiples of the sweeps, which an asset gets in turn until it converges


def _rows(values: xr.DataArray, asset: int, start: int, stop: int) -> Array:
    """Give one asset's draws in a range of the chains laid end to end, without reading the rest."""
    length = values.sizes["draw"]
    parts = [
        values.variable[chain, max(start - chain * length, 0) : stop - chain * length, asset]
        for chain in range(start // length, (stop - 1) // length + 1)
    ]
    return as_array(np.concatenate([part.to_numpy() for part in parts]))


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

    default_draws, default_tune, default_thin = 625, 40, 4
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
        """Fitted apart, one asset is held in full, and packed paths take about a tenth."""
        whole = super()._draw_bytes(names)
        if names or not self._separable():
            return whole
        dense = {"coefficients"} if self.settings["breaks"] == "always" else set()
        return whole // len(self._y) + sum(
            size
            * np.dtype(COMPACT.get(name, "f8")).itemsize
            // (10 if name in COMPACT.keys() - dense else 1)
            for name, size in variable_sizes(self._graph).items()
        )

    def _thins(self, thin: int, options: dict[str, Any]) -> tuple[int, ...]:
        """Only a fit at least as long as the default, with its priors, goes on until it converges."""
        full = options["draws"] * options["chains"] >= 4 * self.default_draws
        patient = full and thin == self.default_thin and not self._raw_priors
        return tuple(thin * times for times in _LONGER) if patient else (thin,)

    def _draw(self, thin: int, options: dict[str, Any]) -> xr.DataTree:
        """Fit the assets apart, in parallel, unless a prior or an option ties them together."""
        sampling = options["draws"], options["tune"], options["chains"]
        if not is_plain(options) or not self._separable():
            if options.get("trace") is None:
                check_fits(super()._draw_bytes(options.get("var_names")), *sampling, thin)
            return super()._draw(thin, options)
        returns, graph, thins = self.data["returns"], self._graph, self._thins(thin, options)
        streams = np.random.default_rng(options["random_seed"]).spawn(returns.shape[1])
        shared = {"factors": self.data["factors"], "priors": self._raw_priors} | self.settings
        builds = (partial(FactorPricing, returns[[name]], **shared) for name in returns)
        jobs = [
            Job(i, cloudpickle.dumps(build), sampling, thins, rng)
            for i, (build, rng) in enumerate(zip(builds, streams, strict=True))
        ]
        posterior = gather(jobs, returns.columns, options["cores"], options["progressbar"])
        labels = {dim: pd.Index(values) for dim, values in graph.coords.items()}
        labels |= {"chain": range(options["chains"]), "draw": range(options["draws"])}
        axes = graph.named_vars_to_dims
        posterior = posterior.assign_coords(labels)
        stats = posterior[[name for name in posterior if name == "diverging"]]
        return xr.DataTree.from_dict(
            {
                "posterior": posterior.drop_vars(list(stats)),
                "sample_stats": stats.map(lambda flags: flags.any("asset")).drop_attrs(),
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
        stop = min(start + _CHUNK, posterior.sizes["chain"] * posterior.sizes["draw"])
        rng = np.random.default_rng([seed, asset, start])
        count, (dates, terms) = stop - start, self._x.shape

        def values(name: str, otherwise: float = 0.0) -> Array:
            if name in posterior:
                return _rows(posterior[name], asset, start, stop)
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
        if np.isnan(posterior["coefficients"].variable[0, 0, positions].to_numpy()).any():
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
