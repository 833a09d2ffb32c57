"""Comparing fitted models."""

import warnings
from collections.abc import Mapping
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.calendars import periods_of
from termzoo.data.core import InputError, warn
from termzoo.diagnostics.backtests import Backtest
from termzoo.models import Model, ModelWarning
from termzoo.models.core import read_record
from termzoo.models.storage import rebuild


def _with_model(name: str, fit: Any) -> tuple[Model, xr.DataTree]:
    if isinstance(fit, tuple) and len(fit) == 2 and isinstance(fit[0], Model):
        fit[0].posterior_draws(fit[1])
        return fit
    if not isinstance(fit, xr.DataTree) or read_record(fit) is None:
        raise InputError(
            f"{name!r} is not the result of fit. Pass that, or (model, fit); for a PyMC model of your "
            "own, use arviz.compare."
        )
    return rebuild(fit, repr(name)), fit


def _by_date(group: xr.DataTree) -> list[xr.DataArray]:
    return [values for _, values in sorted(group.data_vars.items()) if "date" in values.dims]


def _observations(idata: xr.DataTree) -> pd.DataFrame:
    parts = [values.transpose("date", ...) for values in _by_date(idata["observed_data"])]
    rows = np.hstack([part.data.reshape(len(part), -1) for part in parts])
    return pd.DataFrame(np.sort(rows, axis=1), periods_of(parts[0].indexes["date"]))


def _leave_one_out(model: Model, idata: xr.DataTree, dates: pd.Index) -> Any:
    group = (
        idata["log_likelihood"]
        if "log_likelihood" in idata.children
        else model._log_likelihood(idata)
    )
    terms: Any = sum(
        x.sum([d for d in x.dims if d not in ("chain", "draw", "date")]) for x in _by_date(group)
    )
    terms = terms.isel(date=periods_of(terms.indexes["date"]).isin(dates))
    efficiency = float(
        az.ess(np.exp(terms - terms.max(("chain", "draw"))), method="mean", relative=True).mean()
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of large Pareto k, which the table counts
        return az.loo(
            xr.DataTree.from_dict({"log_likelihood": terms.to_dataset(name="y")}),
            pointwise=True,
            reff=efficiency,
        )


def compare(fits: Mapping[str, Any], backtest: Backtest | None = None) -> pd.DataFrame:
    """Rank models of the same series, best first. Higher is better in every score.

    ``fits`` maps a name to the result of ``fit``, or to (model, that result).

    ``log_marginal_likelihood`` is NaN where it has no closed form or the samples differ. ``loo`` is
    the leave-one-out sum of one-step log densities over the dates that all share, ``loo_gap`` its
    distance from the best, and ``unreliable`` the number of dates whose term cannot be trusted.
    A ``backtest`` with the same names adds its mean ``log_score`` at the shortest horizon, which
    then sets the order.
    """
    if not isinstance(fits, Mapping) or len(fits) < 2:
        raise InputError(
            "fits must map at least two names to fits, as in {'paper': idata, 'mine': other}."
        )
    pairs = {name: _with_model(name, fit) for name, fit in fits.items()}
    samples = [_observations(idata) for _, idata in pairs.values()]
    dates = samples[0].index
    for sample in samples:
        dates = dates.intersection(sample.index)
    if dates.empty or not all(
        sample.loc[dates].equals(samples[0].loc[dates]) for sample in samples
    ):
        raise InputError(
            "These fits are of different series. Fit the same ones, or use a backtest."
        )
    evidence = pd.Series(
        {name: model.log_evidence() for name, (model, _) in pairs.items()}, dtype=float
    )
    if (
        len({tuple(s.index) for s, value in zip(samples, evidence, strict=True) if pd.notna(value)})
        > 1
    ):
        warn(
            "Marginal likelihoods are left out, because the samples cover different dates. Drop "
            "early rows for the models with fewer lags.",
            ModelWarning,
        )
        evidence *= np.nan
    results = {name: _leave_one_out(*pair, dates) for name, pair in pairs.items()}
    terms = pd.DataFrame({name: result.elpd_i.data for name, result in results.items()})
    gaps = terms.sub(terms[terms.sum().idxmax()], axis=0)
    table = pd.DataFrame(
        {
            "log_marginal_likelihood": evidence,
            "loo": terms.sum(),
            "loo_gap": gaps.sum(),
            "loo_gap_se": gaps.std() * np.sqrt(len(gaps)),
            "unreliable": {name: int((r.pareto_k > r.good_k).sum()) for name, r in results.items()},
        }
    )
    if backtest is None:
        return table.sort_values("loo", ascending=False)
    scores = backtest.select(list(fits)).score("log_score").mean(axis=1)
    return table.assign(log_score=scores.groupby("model").first()).sort_values(
        "log_score", ascending=False
    )
