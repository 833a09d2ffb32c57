"""Impulse responses, decompositions, conditional forecasts and term premia."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.calendars import positions_of
from termzoo.data.core import InputError, check_choice, check_count, warn
from termzoo.data.curves import maturities
from termzoo.models.analysis import _algebra as algebra
from termzoo.models.analysis._conditions import position, wanted_values
from termzoo.models.analysis._premium import in_periods, premium_dataset, some_draws
from termzoo.models.core import (
    Model,
    ModelWarning,
    check_horizon,
    check_seed,
    dated,
    generator,
    labelled,
)
from termzoo.ops.compiler import Array
from termzoo.ops.var import largest_roots

BASELINE, REGRESSORS = "baseline", "exogenous"
_TRIES = 1000


class FittedVAR(NamedTuple):
    """Posterior draws of a VAR in the series of ``frame``, whose first ``lags`` rows are given.

    Attributes
    ----------
    at : gives the (draws, 1 + lags * series, series) coefficients and the Cholesky factors of the
        covariance, by position among the later rows.
    ahead : draws the same for so many dates ahead, which make the arrays' second axis.
    panel : the (draws, rows, series) data with their gaps filled, or None if there are no gaps.
    shifts : what regressors add to the constant, as (draws, rows - lags, series).
    shifts_ahead : the same for the dates to come, as (draws, horizon, series).

    Each of the last three may be a function that gives the array, and is then called only when it
    is needed. That for ``shifts_ahead`` takes the horizon.
    """

    frame: pd.DataFrame
    lags: int
    at: Callable[[int], algebra.Parameters]
    ahead: Callable[[int, np.random.Generator], algebra.Parameters]
    panel: Array | Callable[[], Array] | None = None
    shifts: Array | Callable[[], Array] | None = None
    shifts_ahead: Array | Callable[[int], Array] | None = None

    @property
    def draws(self) -> int:
        return len(self.at(0)[1])

    @property
    def values(self) -> Array:
        """The (draws, rows, series) data, without gaps."""
        if self.panel is None:
            return np.broadcast_to(self.frame.to_numpy(), (self.draws, *self.frame.shape))
        return self.panel() if callable(self.panel) else self.panel

    def recent(self, rows: int) -> Array:
        """Give the last rows of ``values``, without filling earlier gaps if they have none."""
        last = self.frame.to_numpy()[len(self.frame) - rows :]
        if np.isnan(last).any():
            return self.values[:, -rows:].copy()
        return np.broadcast_to(last, (self.draws, *last.shape))

    def past_shifts(self) -> Array | None:
        return self.shifts() if callable(self.shifts) else self.shifts

    def future_shifts(self, horizon: int) -> Array:
        """Give what regressors add to the constant, as (draws, horizon, series)."""
        shifts = self.shifts_ahead(horizon) if callable(self.shifts_ahead) else self.shifts_ahead
        if shifts is None and self.shifts is not None:
            raise InputError("This model has regressors. Give their future values as exogenous=.")
        shape = self.draws, horizon, self.frame.shape[1]
        return np.broadcast_to(0.0 if shifts is None else shifts[:, :horizon], shape)

    @property
    def dim(self) -> str:
        return str(self.frame.columns.name or "series")

    def position(self, name: Any) -> int:
        return position(self.frame, name)


def lasting(parameters: algebra.Parameters, log_volatility: Array) -> algebra.Parameters:
    """Repeat constant parameters over the dates of a (draws, dates) common log volatility."""
    coefficients, root = parameters
    repeated = np.broadcast_to(coefficients[:, None], log_volatility.shape + coefficients.shape[1:])
    return repeated, root[:, None] * np.exp(0.5 * log_volatility)[:, :, None, None]


def labelled_paths(
    posterior: xr.Dataset, dim: str, simulated: Any, coefficients: Array, **others: Array
) -> xr.Dataset:
    """Label a VAR's simulated (paths, means, sds), and mark the draws that are explosive."""
    named = dict(zip(("predicted", "conditional_mean", "conditional_sd"), simulated, strict=True))
    explosive = largest_roots(coefficients) > 1.0 + 1e-9
    forecast = labelled(posterior, ("date", dim), **named, **others, explosive=explosive)
    return forecast.assign_attrs(explosive_share=float(explosive.mean()))


class Identification(NamedTuple):
    names: list[str]
    impact: Callable[[Array], Array]  # from the Cholesky factor


def _by_signs(
    var: FittedVAR, t: int, signs: Any, periods: int, rng: np.random.Generator
) -> Identification:
    count = var.frame.shape[1]
    example = "as in {'policy': {'rate': 1, 'inflation': -1}}"
    if not isinstance(signs, Mapping) or not 0 < len(signs) <= count:
        raise InputError(f"signs must name between 1 and {count} shocks, {example}.")
    table = np.zeros((count, count))
    for shock, pattern in enumerate(signs.values()):
        if not isinstance(pattern, Mapping) or not pattern or not set(pattern.values()) <= {1, -1}:
            raise InputError(f"Each shock needs signs of 1 or -1 by series, {example}.")
        table[[var.position(name) for name in pattern], shock] = list(pattern.values())
    recursive = algebra.responses(*var.at(t), check_count("sign_periods", periods) - 1)
    rotation = algebra.rotations(rng, recursive, table, _TRIES)
    if (failed := np.isnan(rotation[:, 0, 0]).mean()) == 1:
        raise InputError("No rotation gives those signs. Restrict fewer series or periods.")
    if failed:
        warn(
            f"{failed:.1%} of the draws found no rotation with those signs, and are NaN.",
            ModelWarning,
        )
    others = (f"other {i + 1}" for i in range(count - len(signs)))
    return Identification([*map(str, signs), *others], lambda root: root @ rotation)


class VARModel(Model):
    """A model that is a VAR, and so can be analysed as one.

    The structural methods take these options, for shocks of one standard deviation:

    - ``identification``: "recursive", in the ``order`` given or else that of the columns;
      "generalised", which needs no order but whose shocks are correlated; or "sign".
    - ``signs``: for each named shock, 1 or -1 by series, to hold for ``sign_periods`` periods.
    - ``date``: whose parameters and volatility to use, by default the last.
    """

    def fitted_var(self, posterior: xr.Dataset) -> FittedVAR:
        """Give the VAR's parameters by date. A subclass defines this, and all else follows."""
        raise NotImplementedError

    def _identified(
        self,
        posterior: xr.Dataset,
        *,
        identification: str | None = None,
        order: Sequence[Any] | None = None,
        signs: Mapping[str, Mapping[Any, int]] | None = None,
        sign_periods: int = 1,
        date: Any = None,
        random_seed: Any = None,
    ) -> tuple[FittedVAR, int, Identification]:
        var, kind = self.fitted_var(posterior), identification or ("sign" if signs else "recursive")
        check_choice("identification", kind, ("recursive", "generalised", "sign"))
        check_seed(random_seed)
        if (signs and kind != "sign") or (order is not None and kind != "recursive"):
            raise InputError(
                f"{kind} identification takes no {'signs' if signs else 'order'}. Leave it out."
            )
        dates, names = var.frame.index[var.lags :], list(map(str, var.frame.columns))
        t = len(dates) - 1 if date is None else int(positions_of("date", [date], dates)[0])
        if kind == "sign":
            return (
                var,
                t,
                _by_signs(var, t, signs, sign_periods, generator(posterior, random_seed)),
            )
        if kind == "generalised":
            return var, t, Identification(names, algebra.generalised)
        at = list(range(len(names))) if order is None else [var.position(name) for name in order]
        if sorted(at) != list(range(len(names))):
            raise InputError(f"order must name each of {', '.join(names)} once.")
        return (
            var,
            t,
            Identification([names[i] for i in at], lambda root: algebra.reordered(root, at)),
        )

    def impulse_responses(
        self, idata: xr.DataTree, horizon: int = 24, **options: Any
    ) -> xr.DataArray:
        """Give draws by ``horizon``, series and ``shock``. A list for ``date`` adds that dimension."""
        if np.ndim(dates := options.get("date", "")):
            each = [
                self.impulse_responses(idata, horizon, **options | {"date": date}) for date in dates
            ]
            return xr.concat(each, "date")
        check_horizon(horizon)
        posterior = self.posterior_draws(idata)
        var, t, shocks = self._identified(posterior, **options)
        coefficients, root = var.at(t)
        values = algebra.responses(coefficients, shocks.impact(root), horizon)
        labels = {"horizon": range(horizon + 1), var.dim: var.frame.columns, "shock": shocks.names}
        result = labelled(posterior, tuple(labels), response=values)["response"]
        return result.assign_coords(labels | {"date": var.frame.index[var.lags + t]})

    def variance_decomposition(
        self, idata: xr.DataTree, horizon: int = 24, **options: Any
    ) -> xr.DataArray:
        """Give draws of each shock's share in the forecast error variance, from 1 to ``horizon`` ahead.

        Generalised shares overlap, and are scaled to sum to one.
        """
        parts = (self.impulse_responses(idata, horizon, **options) ** 2).cumsum(
            "horizon", skipna=False
        )
        shares = (parts / parts.sum("shock", skipna=False)).isel(horizon=slice(horizon))
        return shares.assign_coords(horizon=range(1, horizon + 1)).rename("share")

    def historical_decomposition(
        self, idata: xr.DataTree, *, draws: int = 500, **options: Any
    ) -> xr.DataArray:
        """Give about ``draws`` draws of what each ``shock`` has added to each series by each date.

        With "baseline", the path without shocks, they sum to the data. A model with regressors has
        one more part, "exogenous", for all that they have added.
        """
        if options.get("identification") == "generalised":
            raise InputError(
                "Generalised shocks overlap, so they cannot be added up. Use another identification."
            )
        posterior = some_draws(self.posterior_draws(idata), draws)
        var, _, shocks = self._identified(posterior, **options)

        def at(t: int) -> algebra.Parameters:
            coefficients, root = var.at(t)
            return coefficients, shocks.impact(root)

        labels = {
            "date": var.frame.index[var.lags :],
            var.dim: var.frame.columns,
            "shock": [*shocks.names, *[REGRESSORS] * (var.shifts is not None), BASELINE],
        }
        values = algebra.contributions(var.values, var.lags, at, var.past_shifts())
        return labelled(posterior, tuple(labels), contribution=values)[
            "contribution"
        ].assign_coords(labels)

    def conditional_forecast(
        self,
        idata: xr.DataTree,
        conditions: Mapping[Any, Sequence[float]] | pd.DataFrame,
        horizon: int | None = None,
        *,
        random_seed: Any = None,
    ) -> xr.Dataset:
        """Forecast as ``forecast`` does, given some series' next values. NaN leaves one free.

        All shocks adjust to meet the conditions, so this is what to expect if the path comes about,
        not the effect of imposing it. The conditions do not revise parameters or volatility.
        """
        check_seed(random_seed)
        posterior = self.posterior_draws(idata, 4000)
        var, rng = self.fitted_var(posterior), generator(posterior, random_seed)
        wanted, initial = wanted_values(var.frame, conditions, horizon), var.recent(var.lags)
        shifts = var.future_shifts(len(wanted))
        (coefficients, roots), size = (
            var.ahead(len(wanted), rng),
            max(2_000_000 // wanted.size**2, 1),
        )
        chunks = (slice(first, first + size) for first in range(0, len(roots), size))
        parts = [
            algebra.conditioned(rng, coefficients[c], roots[c], initial[c], shifts[c], wanted)
            for c in chunks
        ]
        last = var.at(len(var.frame) - var.lags - 1)[0]
        forecast = labelled_paths(posterior, var.dim, np.concatenate(parts, axis=1), last)
        return dated(forecast, xr.DataArray(var.frame, dims=("date", var.dim)))

    def term_premium(self, idata: xr.DataTree, *, draws: int = 500) -> xr.Dataset:
        """Split each ``actual`` yield into the ``expected`` return from rolling over the shortest one,
        and a ``term_premium``. The series must be named by maturity. Gives about ``draws`` draws.
        """
        posterior = some_draws(self.posterior_draws(idata), draws)
        var = self.fitted_var(posterior)
        if var.shifts is not None:
            raise InputError(
                "A term premium needs the regressors' expected path from every date, which this "
                "model does not give. Fit it without exogenous=."
            )
        months, values = pd.Index(maturities(var.frame.columns)), var.values
        periods, expected, last = in_periods(months, var.frame.index), [], None
        short = np.tile(np.eye(1 + var.lags * len(months))[1 + months.argmin()], (len(values), 1))
        for t in range(len(var.frame) - var.lags):
            if (coefficients := var.at(t)[0]) is not last:
                loadings, last = algebra.rolled_over(coefficients, short, periods), coefficients
            state = values[:, t + var.lags : t : -1].reshape(len(values), 1, -1)
            expected.append(loadings[:, 0] + (state @ loadings[:, 1:])[:, 0])
        yields = var.frame.iloc[var.lags :].set_axis(months, axis=1)
        return premium_dataset(posterior, yields, np.stack(expected, axis=1), values[:, var.lags :])
