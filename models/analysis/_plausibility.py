"""Weighting and labelling a solved scenario, and saying how plausible the baseline finds it."""

from collections.abc import Callable, Iterable

import numpy as np
import xarray as xr
from scipy.special import chdtrc, ndtr, softmax

from termzoo.data.core import warn
from termzoo.models.analysis._conditions import Scenario
from termzoo.models.analysis._solver import Solution
from termzoo.models.analysis._truncated import log_mass
from termzoo.models.core import ModelWarning, labelled
from termzoo.ops.compiler import Array

_RULED_OUT, _FEW_DRAWS = 1e-3, 200


def joined(parts: Iterable[Solution]) -> Solution:
    return Solution(*map(np.concatenate, zip(*parts, strict=True)))


def _table(scenario: Scenario, baseline: Array, quantities: Array) -> xr.DataArray:
    """Compare each condition, taken alone, with the baseline's distribution of its quantity."""
    (mean, sd, drawn), ranged = baseline.swapaxes(0, 1), scenario.ranged
    low, high = ((np.where(ranged, x, scenario.value) - mean) / sd for x in scenario[-2:])
    columns = {
        "scenario_mean": quantities.mean(axis=0),
        "baseline_mean": mean.mean(axis=0),
        "baseline_5%": np.quantile(drawn, 0.05, axis=0),
        "baseline_95%": np.quantile(drawn, 0.95, axis=0),
        "tail_probability": np.minimum(ndtr(-low).mean(axis=0), ndtr(high).mean(axis=0)),
        "range_probability": np.where(ranged, np.exp(log_mass(low, high)).mean(axis=0), np.nan),
    }
    labels = {"condition": np.array(scenario.labels, str), "statistic": list(columns)}
    return xr.DataArray(np.stack(list(columns.values()), axis=1), labels, tuple(labels))


def _overall(scenario: Scenario, solution: Solution) -> dict[str, float]:
    count = max(len(scenario.labels), 1)
    divergence = np.median(solution.squared_shift) / scenario.matrix.shape[1]
    measures = {
        "shock_size": np.sqrt(np.median(solution.squared_size) / count),
        "shock_probability": chdtrc(count, solution.squared_size).mean(),
        "calibrated_q": 0.5 * (1 + np.sqrt(-np.expm1(-divergence))),
    }
    if scenario.ranged.any():
        measures["range_probability"] = min(np.exp(solution.log_probability).mean(), 1.0)
    return {name: float(value) for name, value in measures.items()}


def _doubt(table: xr.DataArray, overall: dict[str, float], sizes: Array | None) -> str | None:
    """Give the plainest reason, if any, to distrust a scenario. ``sizes`` are of named shocks."""
    rows, count = table.to_pandas(), len(table)
    if count and (tails := rows["tail_probability"]).min() < _RULED_OUT:
        row = rows.loc[label := tails.idxmin()]
        return (
            f"The baseline all but rules out '{label}': its 90% band is {row['baseline_5%']:.3g} to "
            f"{row['baseline_95%']:.3g}, and the chance of going so far is {tails.min():.1g}. The "
            "model has seen nothing like it. Check the units, or soften the condition."
        )
    remedy = "Soften or drop some conditions" + ("." if sizes is None else ", or name more shocks.")
    if overall["shock_probability"] < _RULED_OUT:
        return (
            "The baseline all but rules out this scenario: it takes shocks of "
            f"{overall['shock_size']:.3g} standard deviations, which have a chance of "
            f"{overall['shock_probability']:.1g}. {remedy}"
        )
    if count and sizes is not None and chdtrc(count, size := np.quantile(sizes, 0.9)) < 1e-9:
        return (
            f"In a tenth of the draws the named shocks must exceed {np.sqrt(size / count):.3g} "
            f"standard deviations to offset the others, which makes the bands wide. {remedy}"
        )
    return None


def _resampled(rng: np.random.Generator, log_weights: Array) -> tuple[np.ndarray, float]:
    """Resample by strata, which keeps the order. Also give the effective number of draws."""
    weights, draws = softmax(log_weights), len(log_weights)
    effective = float(1 / (weights**2).sum())
    if effective < min(_FEW_DRAWS, draws / 2):
        warn(
            f"The ranges leave about {effective:.0f} effective draws of {draws}, so the bands rest "
            "on few values of the parameters. Widen the ranges, or fit with more draws.",
            ModelWarning,
        )
    points = (np.arange(draws) + rng.uniform(size=draws)) / draws
    return np.minimum(np.searchsorted(weights.cumsum(), points), draws - 1), effective


def scenario_dataset(
    posterior: xr.Dataset,
    scenario: Scenario,
    parts: Iterable[Solution],
    rng: np.random.Generator,
    *,
    named: bool = False,
    solved: np.ndarray | None = None,
    redraw: Callable[[np.ndarray, Array], Array] | None = None,
) -> xr.Dataset:
    """Join the solutions for all of a posterior's draws into a forecast, which is yet to be dated.

    Ranges reweigh the draws, unless the shocks were ``named``. ``posterior_draw`` then gives the
    position, among the stacked draws, that each path came from.

    Parameters
    ----------
    solved : the positions of the draws in ``parts``, if some were left out. The rest are NaN.
    redraw : gives new paths for draws at some positions, with the same ``quantities``. Without it,
        a draw that is picked twice has the same path twice.
    """
    solution, extras = joined(parts), {}
    overall, picked = _overall(scenario, solution), np.arange(len(solution.paths))
    simulated = list(solution[:3])
    if scenario.ranged.any() and not named:
        picked, overall["effective_draws"] = _resampled(rng, solution.log_probability)
        simulated, extras = [x[picked] for x in simulated], {"posterior_draw": picked}
        if redraw and len(again := np.flatnonzero(np.diff(picked) == 0) + 1):
            simulated[0][again] = redraw(picked[again], solution.quantities[picked[again]])
    table = _table(scenario, solution.baseline, solution.quantities[picked])
    if doubt := _doubt(table, overall, solution.squared_size if named else None):
        warn(doubt, ModelWarning)
    if solved is not None and len(solved) < (total := posterior.chain.size * posterior.draw.size):
        whole = np.full((3, total, *solution.paths.shape[1:]), np.nan)
        whole[:, solved] = simulated
        simulated = list(whole)
    arrays = dict(zip(("predicted", "conditional_mean", "conditional_sd"), simulated, strict=True))
    dim = str(scenario.frame.columns.name or "series")
    forecast = labelled(posterior, ("date", dim), **arrays, **extras)
    return forecast.assign(plausibility=table).assign_attrs(overall)
