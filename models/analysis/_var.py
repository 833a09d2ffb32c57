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
from termzoo.models.analysis._condition import Condition
from termzoo.models.analysis._conditions import read_scenario
from termzoo.models.analysis._fitted import FittedVAR, with_explosive
from termzoo.models.analysis._premium import in_periods, premium_dataset
from termzoo.models.analysis._scenarios import Impact, var_scenario
from termzoo.models.core import (
    Model,
    ModelWarning,
    check_horizon,
    check_seed,
    dated,
    generator,
    labelled,
    some_draws,
)
from termzoo.ops.compiler import Array

BASELINE, REGRESSORS = "baseline", "exogenous"
_TRIES = 1000
_FILLED_AT_ONCE = 250  # draws of the whole panel

type Paths = Mapping[Any, Sequence[float]] | pd.DataFrame


class Identification(NamedTuple):
    names: list[str]
    base: Callable[[Array], Array]  # the impact from the Cholesky factor, before any rotation
    rotation: Array | None = None  # for each draw

    def impact(self, root: Array) -> Array:
        return self.base(root) if self.rotation is None else self.base(root) @ self.rotation

    def ahead(self, root: Array, chosen: np.ndarray) -> Impact:
        """Carry the shocks identified at one ``root`` on to future dates.

        The same rotation would lose its signs as relative volatilities change. So the ``chosen``
        shocks keep their directions, and the others are whatever is uncorrelated with them.
        """
        if self.rotation is None:
            return lambda later, draws: self.base(later)
        order = np.argsort(~chosen, kind="stable")
        directions = self.impact(root)[..., order]

        def impact(later: Array, draws: np.ndarray) -> Array:
            rotation, _ = np.linalg.qr(np.linalg.solve(later, directions[draws]))
            return later @ rotation[..., np.argsort(order)]

        return impact

    def among(self, var: FittedVAR, shocks: Any) -> np.ndarray:
        """Mark the shocks with the given names. A recursive one also goes by its series."""
        chosen = list(shocks) if np.iterable(shocks) and not isinstance(shocks, str) else [shocks]
        if not chosen:
            raise InputError("shocks is empty. Name one or more, or leave it out to use them all.")
        if self.rotation is None and var.dim == "maturity":
            chosen = [var.frame.columns[var.position(name)] for name in chosen]
        return np.isin(self.names, [check_choice("A shock", str(x), self.names) for x in chosen])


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
    return Identification([*map(str, signs), *others], lambda root: root, rotation)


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
            "date": var.frame.index[var.lags :].rename("date"),
            var.dim: var.frame.columns,
            "shock": [*shocks.names, *[REGRESSORS] * (var.shifts is not None), BASELINE],
        }
        values = algebra.contributions(var.values, var.lags, at, var.past_shifts())
        return labelled(posterior, tuple(labels), contribution=values)[
            "contribution"
        ].assign_coords(labels)

    def _recent(self, posterior: xr.Dataset, var: FittedVAR, rows: int) -> Array:
        """Give ``var.recent``, without holding every draw of a panel that has a ragged end."""
        if var.draws <= _FILLED_AT_ONCE or var.frame.tail(rows).notna().all(axis=None):
            return var.recent(rows)
        parts = (
            posterior.isel(chain=[chain], draw=slice(first, first + _FILLED_AT_ONCE))
            for chain in range(posterior.sizes["chain"])
            for first in range(0, posterior.sizes["draw"], _FILLED_AT_ONCE)
        )
        return np.concatenate([self.fitted_var(part).recent(rows) for part in parts])

    def conditional_forecast(
        self,
        idata: xr.DataTree,
        conditions: Condition | Paths | Sequence[Condition | Paths],
        horizon: int | None = None,
        *,
        shocks: Any = None,
        exogenous: Any = None,
        random_seed: Any = None,
        **options: Any,
    ) -> xr.Dataset:
        """Forecast as ``forecast`` does, given a scenario.

        Values, exact or uncertain, do not revise the parameters or the volatility. Ranges do, as if
        the paths outside them were thrown away, unless ``shocks`` is given.

        The result's ``plausibility`` compares each condition with the baseline, and its attributes
        give the size of the shocks needed. A scenario that the baseline all but rules out gives a
        ``ModelWarning``.

        Parameters
        ----------
        conditions : a ``Condition``; a map from series to their next values, in which NaN leaves one
            free; or a list of either.
        horizon : by default 12 periods, or as far as the conditions reach.
        shocks : names the shocks that adjust, while the others keep their usual distribution. They
            are identified by ``order`` or ``signs``, as for ``impulse_responses``. By default all
            adjust, so the result is what to expect if the scenario comes about, not its effect.
        exogenous : the future values of any regressors, as ``forecast`` takes them.
        """
        check_seed(random_seed)
        if shocks is None and options:
            raise InputError(
                f"conditional_forecast takes {next(iter(options))} only as an option that "
                "identifies the shocks named in shocks=. Name them, or leave it out."
            )
        if options.get("identification") == "generalised":
            raise InputError(
                "Generalised shocks overlap, so one cannot move while the others keep still. Use "
                "another identification."
            )
        posterior = self.posterior_draws(idata, 4000)
        rng = generator(posterior, random_seed)
        scenario = read_scenario(self.fitted_var(posterior).frame, conditions, horizon)
        posterior = self._with_future(posterior, scenario.horizon, exogenous)
        var, t, identified = self._identified(posterior, random_seed=rng, **options)
        chosen = None if shocks is None else identified.among(var, shocks)
        impact = None if chosen is None else identified.ahead(var.at(t)[1], chosen)
        past = self._recent(posterior, var, max(var.lags, scenario.past_rows))
        forecast = var_scenario(posterior, var, past, scenario, rng, impact, chosen)
        last = var.at(len(var.frame) - var.lags - 1)[0]
        forecast = with_explosive(posterior, forecast, last)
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
