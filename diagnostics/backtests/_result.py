"""The result of a backtest."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.calendars import between, date_names
from termzoo.data.core import MOST_ROWS, InputError, as_html, check_choice
from termzoo.diagnostics.backtests import _accuracy, _scores
from termzoo.diagnostics.backtests._pooling import outcomes_known, pool_weights, pooled
from termzoo.diagnostics.summaries import check_probability
from termzoo.models.storage import read_netcdf, write_netcdf

FORECASTS = ("mean", "sd", "actual", "last", "log_score", "kernel_log_score", "crps", "pit")
CONVERGENCE = ("r_hat", "ess_bulk", "explosive_share", "ess_tail", "divergences")
INPUTS = ("left_out", "held", "known")
_FORMAT_KEY, _FORMAT_VERSION = "termzoo_backtest_format", 1
_POOR_RHAT, _POOR_ESS = 1.1, 20  # an origin needs far fewer effective draws than a reported fit


class BacktestWarning(UserWarning):
    """Some origins failed, converged poorly, diverged, or had their model or data adjusted."""


def _table(values: xr.DataArray) -> pd.DataFrame:
    """Give rows by model and horizon, and a column for each series, in the backtest's order."""
    values = values.transpose("model", "horizon", "series")
    rows = pd.MultiIndex.from_product([values.indexes["model"], values.indexes["horizon"]])
    return pd.DataFrame(values.to_numpy().reshape(len(rows), -1), rows, values.indexes["series"])


def _distinct(lists: pd.Series) -> str:
    return ", ".join(dict.fromkeys(x for text in lists if text for x in text.split(", ")))


class Backtest:
    """Forecasts by model, origin, horizon and series, with the means to score and compare them.

    ``backtest`` and ``Backtest.load`` make one. Printing it gives the main scores.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @property
    def forecasts(self) -> xr.Dataset:
        """The predictive ``mean``, ``sd`` and ``quantiles``; the ``actual`` outcome and the ``last``
        value observed by the origin; ``log_score``, ``kernel_log_score``, ``crps`` and ``pit``.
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

    @property
    def inputs(self) -> pd.DataFrame:
        """By model and origin: the series that were ``left_out`` as too short, the regressors that
        were ``held`` at their value at the origin, and those whose future was taken as ``known``.
        """
        blank = xr.full_like(self._dataset["error"], "")
        texts = xr.Dataset({name: self._dataset.get(name, blank) for name in INPUTS})
        return texts.to_dataframe(["model", "origin"])

    def _missing_outcomes(self) -> int:
        """Count the forecasts whose date is within the data, but whose cell there is empty."""
        return int(self._dataset["no_outcome"].sum()) if "no_outcome" in self._dataset else 0

    def _has_gaps(self) -> bool:
        return bool(self._missing_outcomes() or (self.inputs["left_out"] != "").any())

    def _origin_names(self) -> dict[Any, str]:
        origins = self._dataset.indexes["origin"]
        return dict(zip(origins, date_names(origins), strict=True))

    def _adjustments(self) -> list[str]:
        """Say once what was done to the data, however many fits it was done for."""
        inputs, names, notes = self.inputs, self._origin_names(), []
        if len(short := inputs["left_out"][inputs["left_out"] != ""]):
            origins = short.index.get_level_values("origin")
            notes.append(
                f"Series that had not started or had too few values were left out of {len(short)} "
                f"of {len(inputs)} fits, from {names[origins.min()]} to {names[origins.max()]}: "
                f"{_distinct(short)}. See .inputs."
            )
        if held := _distinct(inputs["held"]):
            notes.append(
                f"Regressors were held at their value at each origin: {held}. If the future of "
                "some was known, as a trend's is, give backtest exogenous= and known_exogenous=."
            )
        return notes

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
                    f"{self._origin_names()[origin]}: {found.iloc[0]}"
                )
        return problems + self._adjustments()

    def _check_model(self, name: str) -> str:
        return check_choice("The model", name, self._dataset.indexes["model"].tolist())

    def _terms(self, score: str, probability: float = 0.9) -> xr.DataArray:
        check_probability(probability)
        return _scores.TERMS[check_choice("score", score, list(_scores.TERMS))](
            self.forecasts, probability
        )

    def _averaged(
        self, score: str, benchmark: str | None, probability: float = 0.9
    ) -> list[xr.DataArray]:
        """Give the terms that a score averages, and then the benchmark's if it has its own."""
        if check_choice("score", score, [*_scores.TERMS, *_scores.PAIRED]) in _scores.PAIRED:
            if benchmark is None:
                raise InputError(f"{score} compares two models. Name a benchmark.")
            rival = self.forecasts.sel(model=self._check_model(benchmark), drop=True)
            return [_scores.PAIRED[score](self.forecasts.drop_sel(model=benchmark), rival)]
        terms = self._terms(score, probability)
        if benchmark is None:
            return [terms]
        pair = _scores.paired(terms, self._check_model(benchmark))
        return [x.drop_sel(model=benchmark) for x in pair]

    def counts(self, score: str = "rmsfe", benchmark: str | None = None) -> pd.DataFrame:
        """Give how many outcomes lie behind each number of ``score`` or ``test``.

        ``score`` may also be "log_determinant", which uses the origins that have every series.
        """
        if score != "log_determinant":
            return _table(self._averaged(score, benchmark)[0].count("origin"))
        seen = self._averaged("bias", benchmark)[0].notnull()
        return _table((seen & (seen | ~seen.any("origin")).all("series")).sum("origin"))

    def score(
        self, score: str = "rmsfe", benchmark: str | None = None, *, probability: float = 0.9
    ) -> pd.DataFrame:
        """Average a score over origins, by model, horizon and series.

        ``score`` is "rmsfe", "mae", "bias" (forecast minus outcome), "hit_rate", "log_score",
        "kernel_log_score", "crps", or "coverage" of the central interval with that ``probability``.
        Against a ``benchmark``, RMSFE, MAE and CRPS become ratios and the rest differences, on the
        origins that both models have. A missing outcome is not scored: see ``counts``.

        "sign_rate" is the hit rate of a series that is itself a change. Two scores need a benchmark,
        and are lower for a better model: "bayes_factor" is the mean ratio of its density to the
        model's, and "bayesian_dm" the mean chance that a draw from the model errs by more.
        """
        ours, *base = (x.mean("origin") for x in self._averaged(score, benchmark, probability))
        if base:
            return _table(_scores.relative(score, ours, base[0]))
        return _table(ours ** (0.5 if score == "rmsfe" else 1.0))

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
        If the data had gaps, ``outcomes`` is the number of origins that both models have.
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
        tables = dict(zip(("statistic", "p_value"), map(_table, results), strict=True))
        if self._has_gaps():
            tables["outcomes"] = self.counts(score, benchmark)
        return pd.concat(tables, axis=1)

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
        inside = between(self._dataset.indexes["origin"], start, end)
        part = self._dataset.sel(model=list(dict.fromkeys(names))).isel(origin=inside)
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
        """Give the weights that maximise a pool's log score on the outcomes known at each origin.

        If the data had gaps, the coordinate ``outcomes`` says how many each set was learnt from.
        """
        weights = pool_weights(members := self._members(models))
        return (
            weights.assign_coords(outcomes=outcomes_known(members)) if self._has_gaps() else weights
        )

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
        for text in {"notes", *INPUTS} & set(self._dataset):
            pool[text] = xr.full_like(origins, "", dtype=object)
        if "no_outcome" in self._dataset:
            pool["no_outcome"] = self.select(models)._dataset["no_outcome"].any("model")
        for statistic in set(CONVERGENCE) & set(self._dataset):
            pool[statistic] = xr.full_like(origins, np.nan, dtype=float)
        return Backtest(xr.concat([self._dataset, pool.expand_dims(model=[name])], "model"))

    def summary(self, benchmark: str | None = None) -> pd.DataFrame:
        """Average the main scores over series, with RMSFE, CRPS and log score against a benchmark.

        If the data had gaps, ``outcomes`` is the number that were scored, over all series.
        """
        table = pd.DataFrame(
            {
                name: self.score(name, benchmark).mean(axis=1)
                for name in ("rmsfe", "crps", "log_score")
            }
        )
        table["coverage_90"] = self.score("coverage").mean(axis=1)
        table["origins"] = _table(self._terms("bias").count("origin")).max(axis=1)
        if self._has_gaps():
            table["outcomes"] = self.counts("rmsfe", benchmark).sum(axis=1)
        return table

    def _title(self) -> str:
        origins = list(self._origin_names().values())
        return f"Backtest of {len(origins)} origins, {origins[0]} to {origins[-1]}, averaged over series"

    def _remarks(self) -> list[str]:
        lines = []
        if missing := self._missing_outcomes():
            lines.append(
                f"{missing} forecasts were not scored, as their outcomes are missing. See .counts()."
            )
        if known := _distinct(self.inputs["known"]):
            lines.append(f"Forecasts used the future values of {known}.")
        return lines + self._problems()

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.3f}".format)
        return "\n".join([self._title(), table, *self._remarks()])

    def _repr_html_(self) -> str:
        table = self.summary()
        if cut := len(table) > MOST_ROWS:  # keep every model, at fewer horizons
            horizons = self._dataset.indexes["horizon"]
            room = max(MOST_ROWS // self._dataset.sizes["model"], 1)
            kept = horizons[np.linspace(0, len(horizons) - 1, room).round().astype(int)]
            table = table[table.index.isin(kept, "horizon")]
        return as_html(
            self._title(),
            table,
            "Lower is better for rmsfe, the error of the mean forecast, and for crps, that of the "
            "whole distribution. Higher is better for log_score. coverage_90 is the share of "
            "outcomes inside the 90% band, and should be near 0.9.",
            "Some horizons are left out. See .summary() for all." * cut,
            *self._remarks(),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which xarray also opens."""
        write_netcdf(self._dataset.assign_attrs({_FORMAT_KEY: _FORMAT_VERSION}), path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Backtest":
        """Open a file that ``save`` wrote, in this release or an earlier one."""
        dataset = read_netcdf(path, _FORMAT_KEY, _FORMAT_VERSION, "a backtest").to_dataset()
        texts = [name for name in ("error", "notes", *INPUTS) if name in dataset]
        return cls(dataset.assign({name: dataset[name].astype(object) for name in texts}))
