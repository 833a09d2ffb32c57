"""How the model would have done on this very curve, in real time."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo import _words as words
from termzoo._outlook._answer import Answer
from termzoo.diagnostics import Backtest, BacktestWarning, backtest, diebold_mariano

_LONGEST, _TRAINING, _SHORTEST = 120, 60, 36  # months of record at most, before it, and at least
_KNOWN = 12  # values of each maturity before the record starts
_NO_GAIN, _FEW = 0.99, 0.1
_HONEST = (0.85, 0.95)  # shares of outcomes inside a 90% range


def horizons(answer: Answer) -> list[int]:
    return sorted({1, *(answer.dates.get_indexer(answer.shown) + 1).tolist()})


def first_origin(answer: Answer) -> pd.Timestamp | None:
    """Give the start of the record, or None if the sample is too short for one."""
    dates, step = answer.history.index, answer.step
    months = min(step, 3)  # longer periods need as many rows as quarters do
    first = max(len(dates) - 1 - _LONGEST // months, _TRAINING // months)
    # Every fit needs some values of every maturity.
    first = max(first, int((answer.observed.notna().cumsum().min(axis=1) < _KNOWN).sum()))
    scored = len(dates) - first - len(answer.dates)
    return dates[first] if scored >= max(_SHORTEST // months, 2 * len(answer.dates) + 1) else None


def run_record(factory: Callable[..., Any], answer: Answer, **options: Any) -> Backtest:
    span: dict[str, Any] = {"start": first_origin(answer), "horizon": horizons(answer)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BacktestWarning)  # Record.problems says it more plainly
        return backtest({"forward-rate": factory}, answer.observed, **span, **options)


class Record:
    """The scores of a backtest against a forecast of no change, and what they amount to."""

    def __init__(self, result: Backtest, answer: Answer) -> None:
        self.answer, self.forecasts = answer, result.forecasts.isel(model=0)
        self.origins = self.forecasts.indexes["origin"]
        self._failures, self.unsettled = result.failures, int(result._poor().sum())
        self._ours, self._still = (
            (self.forecasts["actual"] - self.forecasts[name]) ** 2 for name in ("mean", "last")
        )
        # No change means nothing from a date that lacks the yield, so neither side is scored there.
        known = answer.observed.reindex(self.origins).notna().to_numpy()
        both = self._ours.notnull() & xr.DataArray(known, dims=("origin", "series"))
        self._ours, self._still = self._ours.where(both), self._still.where(both)
        self.ratios = np.sqrt(self._ours.mean("origin") / self._still.mean("origin")).to_pandas()
        self.coverage = result.score("coverage").droplevel(0)

    def _p_value(self, horizon: int) -> float:
        """Test all maturities together, each scaled by the errors of no change."""
        ours, still = self._ours.sel(horizon=horizon), self._still.sel(horizon=horizon)
        losses = ((x / still.mean("origin")).mean("series").to_numpy() for x in (ours, still))
        return diebold_mariano(next(losses), next(losses), horizon).p_value

    def _accuracy(self) -> str:
        horizon, ratio = self.ratios.index[-1], self.ratios.iloc[-1].mean()
        since = self.answer.when(self.origins[0])
        ahead = f"Since {since}, forecasts {words.span(horizon * self.answer.step, True)} ahead"
        if not np.isfinite(ratio):
            return f"{ahead} cannot be compared with no change, as some yields did not move."
        if ratio > _NO_GAIN:
            size = f"{ratio - 1:.0%} larger" if ratio >= 1.005 else "about the same"
            return (
                f"{ahead} have shown no gain over assuming no change, which is the random walk: "
                f"their errors were {size}."
            )
        luck = "unlikely to be luck" if self._p_value(horizon) < 0.1 else "small enough to be luck"
        return (
            f"{ahead} have had errors {1 - ratio:.0%} smaller than those of assuming no change, "
            f"which is the random walk. That gain is {luck}."
        )

    def _honesty(self) -> str:
        share = self.coverage.iloc[-1].mean()
        verdict = "which is about right"
        if not _HONEST[0] <= round(share, 2) <= _HONEST[1]:
            verdict = f"so they have been too {'narrow' if share < 0.9 else 'wide'}"
        return f"Their 90% ranges held {share:.0%} of the outcomes, {verdict}."

    def problems(self) -> list[str]:
        found, count = [], len(self.origins)
        if len(self._failures):
            found.append(
                f"Of the {count} fits behind this record, {len(self._failures)} failed and are left "
                f"out. The first said: {self._failures.iloc[0]}"
            )
        if self.unsettled > _FEW * count:
            found.append(f"This record is rough: {self.unsettled} of {count} fits did not settle.")
        return found

    def sentences(self) -> list[str]:
        return [self._accuracy(), self._honesty(), *self.problems()]

    def cell(self, horizon: int, months: int) -> dict[str, str]:
        ratio, share = self.ratios.loc[horizon, months], self.coverage.loc[horizon, months]
        return {
            "ratio": words.rate(ratio) if np.isfinite(ratio) else "none",
            "share": f"{share:.0%}" if np.isfinite(share) else "",
        }

    def gaps(self) -> str:
        if not self.answer.observed.loc[self.origins[0] :].isna().any(axis=None):
            return ""
        return (
            "Only observed yields count as outcomes, and a yield is compared with no change only "
            "from the dates that have it."
        )

    def by_maturity(self) -> str:
        last = self.ratios.iloc[-1]
        none = [words.span(months) for months in last.index[last > _NO_GAIN]]
        return f"There was no gain at {words.listed(none)}." if 0 < len(none) < len(last) else ""
