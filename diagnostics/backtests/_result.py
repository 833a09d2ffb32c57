"""The result of a backtest."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.calendars import as_period
from termzoo.data.core import InputError, check_choice
from termzoo.diagnostics.backtests import _accuracy, _scores
from termzoo.diagnostics.backtests._pooling import pool_weights, pooled
from termzoo.diagnostics.summaries import check_probability
from termzoo.models.storage import read_netcdf, write_netcdf

FORECASTS = ("mean", "sd", "actual", "last", "log_score", "kernel_log_score", "crps", "pit")
CONVERGENCE = ("r_hat", "ess_bulk", "explosive_share", "ess_tail", "divergences")
_FORMAT_KEY, _FORMAT_VERSION = "termzoo_backtest_format", 1
_POOR_RHAT, _POOR_ESS = 1.1, 20  # an origin needs far fewer effective draws than a reported fit


class BacktestWarning(UserWarning):
    """Some origins failed, converged poorly, diverged, or fitted an adjusted model."""


def _table(values: xr.DataArray) -> pd.DataFrame:
    """Give rows by model and horizon, and a column for each series, in the backtest's order."""
    values = values.transpose("model", "horizon", "series")
    rows = pd.MultiIndex.from_product([values.indexes["model"], values.indexes["horizon"]])
    return pd.DataFrame(values.to_numpy().reshape(len(rows), -1), rows, values.indexes["series"])


class Backtest:
    """Forecasts by model, origin, horizon and series, with the means to score and compare them.

    ``backtest`` and ``Backtest.load`` make one. Printing it gives the main scores.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @property
    def forecasts(self) -> xr.Dataset:
        """The predictive ``mean``, ``sd`` and ``quantiles``; the ``actual`` outcome and the ``last``
        value at the origin; ``log_score``, ``kernel_log_score``, ``crps`` and ``pit``.
        """
        return self._dataset[[*FORECASTS, "quantiles"]]

    @property
    def convergence(self) -> pd.DataFrame:
        """By model and origin: the worst R-hat and bulk ESS, the share of explosive draws, any
        warnings, the worst tail ESS, and the number of divergences. Older files lack the last two.
        """
        names = [*CONVERGENCE[:3], "notes", *CONVERGENCE[3:]]
        known = self._dataset[[name for name in names if name in self._dataset]]
        return known.to_dataframe(["model", "origin"]).reindex(columns=names)

    @property
    def failures(self) -> pd.Series:
        """The error at each model and origin that has no forecast."""
        errors = self._dataset["error"].to_series()
        return errors[errors != ""]

    def _poor(self) -> pd.Series:
        table = self.convergence
        return (table.r_hat > _POOR_RHAT) | (table.ess_bulk < _POOR_ESS)

    def _problems(self) -> list[str]:
        table, poor, problems = self.convergence, self._poor(), []
        kinds = (
            ("failed, and are left out of the scores. See .failures", self.failures),
            (
                "converged poorly. See .convergence, and raise draws and tune",
                table[poor].r_hat.map("R-hat {:.2f}".format),
            ),
            (
                "had divergences. See .convergence, and raise tune",
                table.divergences[table.divergences > 0].map("{:.0f} draws diverged".format),
            ),
            ("gave warnings. See .convergence", table.notes[table.notes != ""]),
        )
        for words, found in kinds:
            if len(found):
                name, origin = found.index[0]
                problems.append(
                    f"{len(found)} of {len(table)} fits {words}. The first is {name} at "
                    f"{origin:%Y-%m}: {found.iloc[0]}"
                )
        return problems

    def _check_model(self, name: str) -> str:
        return check_choice("The model", name, self._dataset.indexes["model"].tolist())

    def _terms(self, score: str, probability: float = 0.9) -> xr.DataArray:
        check_probability(probability)
        return _scores.TERMS[check_choice("score", score, list(_scores.TERMS))](
            self.forecasts, probability
        )

    def score(
        self, score: str = "rmsfe", benchmark: str | None = None, *, probability: float = 0.9
    ) -> pd.DataFrame:
        """Average a score over origins, by model, horizon and series.

        ``score`` is "rmsfe", "mae", "bias" (forecast minus outcome), "hit_rate", "log_score",
        "kernel_log_score", "crps", or "coverage" of the central interval with that ``probability``.
        Against a ``benchmark``, RMSFE, MAE and CRPS become ratios and the rest differences, on the
        origins that both models have.

        "sign_rate" is the hit rate of a series that is itself a change. Two scores need a benchmark,
        and are lower for a better model: "bayes_factor" is the mean ratio of its density to the
        model's, and "bayesian_dm" the mean chance that a draw from the model errs by more.
        """
        if check_choice("score", score, [*_scores.TERMS, *_scores.PAIRED]) in _scores.PAIRED:
            if benchmark is None:
                raise InputError(f"{score} compares two models. Name a benchmark.")
            rival = self.forecasts.sel(model=self._check_model(benchmark), drop=True)
            return _table(
                _scores.PAIRED[score](self.forecasts.drop_sel(model=benchmark), rival).mean(
                    "origin"
                )
            )
        terms = self._terms(score, probability)
        if benchmark is None:
            return _table(terms.mean("origin") ** (0.5 if score == "rmsfe" else 1.0))
        ours, base = _scores.paired(terms, self._check_model(benchmark))
        return _table(
            _scores.relative(score, ours.mean("origin"), base.mean("origin")).drop_sel(
                model=benchmark
            )
        )

    def log_determinant(self, benchmark: str | None = None) -> pd.DataFrame:
        """Give the log determinant of the errors' second moments, by model and horizon.

        Against a ``benchmark`` it is a difference, negative where the model is better.
        """

        def measure(errors: xr.DataArray) -> xr.DataArray:
            return xr.apply_ufunc(
                _scores.log_determinant,
                errors,
                input_core_dims=[["origin", "series"]],
                vectorize=True,
            )

        errors = self._terms("bias")
        if benchmark is None:
            return measure(errors).to_pandas()
        ours, base = _scores.paired(errors, self._check_model(benchmark))
        return (measure(ours) - measure(base)).drop_sel(model=benchmark).to_pandas()

    def test(
        self,
        score: str,
        benchmark: str,
        *,
        alternative: str = "two-sided",
        conditional: bool = False,
    ) -> pd.DataFrame:
        """Give the ``statistic`` and ``p_value`` of a test of equal accuracy with the benchmark.

        It is Diebold-Mariano for "rmsfe", "mae" and "crps", and Amisano-Giacomini for the log
        scores; ``alternative="better"`` makes it one-sided. ``conditional`` gives Giacomini-White.
        """
        check_choice("score", score, _scores.LOSSES + _scores.GAINS)
        if conditional and alternative != "two-sided":
            raise InputError("The conditional test has no one-sided form. Leave out alternative.")
        losses = self._terms(score) * (-1.0 if score in _scores.GAINS else 1.0)
        ours, base = (
            x.drop_sel(model=benchmark)
            for x in _scores.paired(losses, self._check_model(benchmark))
        )

        def one(loss: Any, benchmark_loss: Any, horizon: int) -> tuple[float, float]:
            if conditional:
                return _accuracy.giacomini_white(loss, benchmark_loss, horizon)
            return _accuracy.diebold_mariano(loss, benchmark_loss, horizon, alternative)

        results = xr.apply_ufunc(
            one,
            ours,
            base,
            ours["horizon"],
            input_core_dims=[["origin"], ["origin"], []],
            output_core_dims=[[], []],
            vectorize=True,
            output_dtypes=[float, float],
        )
        return pd.concat(
            dict(zip(("statistic", "p_value"), map(_table, results), strict=True)), axis=1
        )

    def select(
        self,
        models: Sequence[str] | None = None,
        start: Any = None,
        end: Any = None,
        *,
        series: Sequence[Any] | None = None,
    ) -> "Backtest":
        """Give the part for some models or series, or for the origins from ``start`` to ``end``."""
        names = [self._check_model(name) for name in models or self._dataset.indexes["model"]]
        first = None if start is None else as_period("start", start).start_time
        last = None if end is None else as_period("end", end).end_time
        part = self._dataset.sel(model=list(dict.fromkeys(names)), origin=slice(first, last))
        if not part.sizes["origin"]:
            raise InputError(f"There is no origin from {start} to {end}. Widen the range.")
        if series is not None:
            known = part.indexes["series"].tolist()
            part = part.sel(series=[check_choice("A series", name, known) for name in series])
        return Backtest(part)

    def _members(self, models: Sequence[str] | None) -> xr.Dataset:
        members = self.select(models).forecasts
        if members.sizes["model"] < 2:
            raise InputError("A pool needs at least two models. Name more.")
        return members

    def pool_weights(self, models: Sequence[str] | None = None) -> xr.DataArray:
        """Give the weights that maximise a pool's log score on the outcomes known at each origin."""
        return pool_weights(self._members(models))

    def pool(self, models: Sequence[str] | None = None, name: str = "pool") -> "Backtest":
        """Give a backtest with one more model: the mixture of ``models`` under ``pool_weights``."""
        if name in self._dataset.indexes["model"]:
            raise InputError(f"There is already a model named {name!r}. Choose another name.")
        members = self._members(models)
        pool = pooled(members, pool_weights(members))
        origins = self._dataset["origin"]
        pool["error"] = xr.where(
            pool["mean"].notnull().any(("horizon", "series")), "", "Every model in the pool failed."
        ).astype(object)
        pool["notes"] = xr.full_like(origins, "", dtype=object)
        for statistic in set(CONVERGENCE) & set(self._dataset):
            pool[statistic] = xr.full_like(origins, np.nan, dtype=float)
        return Backtest(xr.concat([self._dataset, pool.expand_dims(model=[name])], "model"))

    def summary(self, benchmark: str | None = None) -> pd.DataFrame:
        """Average the main scores over series, with RMSFE, CRPS and log score against a benchmark."""
        table = pd.DataFrame(
            {
                name: self.score(name, benchmark).mean(axis=1)
                for name in ("rmsfe", "crps", "log_score")
            }
        )
        table["coverage_90"] = self.score("coverage").mean(axis=1)
        table["origins"] = _table(self._terms("bias").count("origin")).max(axis=1)
        return table

    def __repr__(self) -> str:
        origins = self._dataset.indexes["origin"]
        span = f"{origins[0]:%Y-%m} to {origins[-1]:%Y-%m}"
        title = f"Backtest of {len(origins)} origins, {span}, averaged over series"
        return "\n".join(
            [title, self.summary().to_string(float_format="{:.3f}".format), *self._problems()]
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which xarray also opens."""
        write_netcdf(self._dataset.assign_attrs({_FORMAT_KEY: _FORMAT_VERSION}), path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Backtest":
        dataset = read_netcdf(path, _FORMAT_KEY, _FORMAT_VERSION, "a backtest").to_dataset()
        return cls(
            dataset.assign({name: dataset[name].astype(object) for name in ("error", "notes")})
        )
