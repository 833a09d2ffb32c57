"""Model averaging with breaks: the first essay of Tortora (2010)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.calendars import following_dates, rows_for
from termzoo.data.checks import (
    aligned,
    check_not_collinear,
    check_rows,
    checked_series,
    dated_numbers,
)
from termzoo.data.core import InputError, check_choice, check_count
from termzoo.models.breaks._base import BreakModel, scaled_defaults, with_intercept
from termzoo.models.breaks._presets import PRESETS
from termzoo.models.core import MLEResult, labelled, stacked
from termzoo.ops.compiler import as_array


class BreakRegression(BreakModel):
    """A regression that averages over which predictors matter and when their coefficients moved.

    Parameters
    ----------
    y : a series.
    X : its predictors, or None. An intercept is added. Rows are used as dated, and those after the
        end of ``y`` are what ``forecast`` uses.
    breaks : "mixture" lets each coefficient jump at unknown dates, "none" holds it constant, and
        "always" has it drift at every date.
    selection : whether predictors may be left out.
    variance : "constant", or "breaks" for a log variance with jumps of its own.
    lag : moves ``X`` this many periods later, for direct forecasts that far ahead. The first dates
        of ``y`` are dropped if that leaves them without predictors.
    demean : whether to centre the predictors on their means over the dates of ``y``.
    preset : a row of the thesis's priors, such as "cad-b1". It also sets ``breaks``.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    """

    def __init__(
        self,
        y: pd.Series,
        X: pd.DataFrame | pd.Series | None = None,
        breaks: str = "mixture",
        *,
        selection: bool = True,
        variance: str = "constant",
        lag: int = 0,
        demean: bool = True,
        preset: str | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        data = {"y": checked_series(y, "y")} | ({} if X is None else {"X": dated_numbers(X)})
        lag, target = check_count("lag", lag, 0), data["y"]
        predictors = data.get("X", target.iloc[:, :0])
        if X is not None:
            later = predictors.index.append(following_dates(predictors.index, lag + 1))
            predictors = predictors.set_axis(later[lag:-1])
            lost = rows_for(target.index[:lag], later[:lag], later, "X") >= 0
            target = target.iloc[lost.sum() :]
        check_rows(target, predictors.shape[1] + 4, "Use a longer sample or fewer predictors.")
        x = target.iloc[:, :0] if X is None else aligned(predictors, target, "X")
        self._centre = x.mean() * check_choice("demean", demean, (True, False))
        self._x, self._y = with_intercept(x - self._centre), as_array(target.iloc[:, 0])
        check_not_collinear(self._x.to_numpy(), self._x.columns.tolist())
        self._target, self._predictors = target, predictors
        if preset is not None:
            own = PRESETS[check_choice("preset", preset, list(PRESETS))].breaks
            if breaks not in ("mixture", own):
                raise InputError(f"The preset {preset} has breaks={own!r}. Leave out breaks.")
            breaks = own
        settings = {
            "breaks": breaks,
            "selection": check_choice("selection", selection, (True, False)) and X is not None,
            "variance": variance,
            "lag": lag,
            "demean": demean,
            "preset": preset,
        }
        super().__init__(data, settings, priors)

    @property
    def history(self) -> xr.DataArray:
        return xr.DataArray(self._target, dims=("date", "series"))

    def _defaults(self) -> dict[str, Any]:
        numbers = scaled_defaults(self._y, self._x.to_numpy(), self.settings["breaks"] == "always")
        preset = self.settings["preset"]
        return numbers if preset is None else numbers | PRESETS[preset].numbers()

    def _future_predictors(self) -> pd.DataFrame:
        """Give the complete rows that follow the sample."""
        dates = self._predictors.index
        rows = self._predictors.iloc[rows_for(self._target.index[-1:], dates, dates)[0] + 1 :]
        return rows[rows.notna().all(axis=1).cummin()]

    def forecast(
        self,
        idata: xr.DataTree | MLEResult,
        horizon: int | None = None,
        *,
        random_seed: Any = None,
        exogenous: Any = None,
    ) -> xr.Dataset:
        """As for other models, but only as far as ``X`` reaches, which is the default horizon."""
        if horizon is None:
            horizon = max(len(self._future_predictors()), 1) if "X" in self.data else 12
        return super().forecast(idata, horizon, random_seed=random_seed, exogenous=exogenous)

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        x = np.ones((1, horizon))
        if "X" in self.data:
            if len(rows := self._future_predictors()) < horizon:
                raise InputError(
                    f"X reaches {len(rows)} periods past y, short of the horizon. Add its later "
                    f"rows, or give the predictors unlagged with lag={horizon}."
                )
            x = with_intercept(rows.iloc[:horizon] - self._centre).to_numpy().T
        if "included" in self._graph:
            x = x * stacked(self._switches(posterior).to_dataset(), "included")[..., None]
        last, changes, variances = self._continued(posterior, "coefficients", "", horizon, rng)
        noise, means = self._future_variance(posterior, horizon, rng), (x * last).sum(axis=1)
        shocks = (x * changes).sum(axis=1) + np.sqrt(noise) * rng.standard_normal(noise.shape)
        return labelled(
            posterior,
            ("date", "series"),
            predicted=(means + shocks)[..., None],
            conditional_mean=means[..., None],
            conditional_sd=np.sqrt(noise + (x**2 * variances).sum(axis=1))[..., None],
        )

    def _choices(self, idata: xr.DataTree) -> pd.DataFrame:
        posterior = self.posterior_draws(idata)
        if "included" not in posterior:
            raise InputError("This model includes every predictor. Build it with selection=True.")
        return pd.DataFrame(stacked(posterior, "included").astype(int), columns=self._x.columns[1:])

    def inclusion_probabilities(self, idata: xr.DataTree) -> pd.Series:
        """Give the posterior probability that each predictor is in the model."""
        return self._choices(idata).mean().rename("probability").rename_axis("predictor")

    def top_models(self, idata: xr.DataTree, count: int = 10) -> pd.DataFrame:
        """Give the most probable sets of predictors as zeros and ones, indexed by probability."""
        shares = self._choices(idata).value_counts(normalize=True).head(check_count("count", count))
        return shares.index.to_frame(index=False).set_axis(pd.Index(shares, name="probability"))
