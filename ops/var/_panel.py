"""The VAR as a PyMC distribution, whose panel may have gaps and outside regressors."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from termzoo.ops.compiler import (
    Array,
    GappyDistribution,
    KernelRV,
    SeriesDistribution,
    Tensor,
    kernel,
)
from termzoo.ops.gaps import fill_first, filled
from termzoo.ops.linalg import add_to, times
from termzoo.ops.var._var import Design, Residuals, ShockDensity, draw_shocks, propagate


def var_rows(value: Tensor, initial: Tensor, missing: Tensor, exogenous: Tensor) -> Tensor:
    """Give the rows (1, y(t-1), ..., y(t-lags), exogenous(t), y(t)), with the gaps filled.

    An empty ``missing`` or ``exogenous`` stands for none.
    """
    if missing.type.shape != (0,):
        whole, lags = filled(pt.concatenate([initial, value]), missing), initial.shape[0]
        initial, value = whole[:lags], whole[lags:]
    rows = Design()(initial, value)
    if exogenous.type.shape[1] == 0:
        return rows
    return pt.concatenate([rows[:, : -value.shape[1]], exogenous, value], axis=1)


@kernel
def run_var(
    coefficients: Array, shocks: Array, initial: Array, missing: Array, exogenous: Array
) -> Array:
    """Like ``propagate``, with the ``missing`` and ``exogenous`` of ``var_rows``."""
    own, moves = len(coefficients) - exogenous.shape[1], shocks.copy()
    if exogenous.shape[1]:
        if len(exogenous) != len(shocks) or own < 1:
            raise ValueError(
                "exogenous needs a row for each date, and coefficients for its columns"
            )
        add_to(moves, times(exogenous, coefficients[own:].copy()), 1.0)
    return propagate(coefficients[:own].copy(), fill_first(initial, missing), moves)


@kernel
def _simulate(
    rng: np.random.Generator,
    coefficients: Array,
    covariance: Array,
    log_volatility: Array,
    initial: Array,
    missing: Array,
    exogenous: Array,
) -> Array:
    shocks = draw_shocks(rng, covariance, log_volatility)
    return run_var(coefficients, shocks, initial, missing, exogenous)


class CommonVolatilityVARRV(KernelRV):
    name = "common_volatility_var"
    signature = (
        "(regressors,series),(series,series),(dates),(lags,series),(gaps),(rows,outside)"
        "->(dates,series)"
    )
    parameter_names = (
        "coefficients",
        "covariance",
        "log_volatility",
        "initial",
        "missing",
        "exogenous",
    )
    simulate = _simulate
    _print_name = ("CommonVolatilityVAR", r"\operatorname{CommonVolatilityVAR}")

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        coefficients, covariance, log_volatility, *given = parameters
        shocks = Residuals()(var_rows(value, *given), coefficients)
        return ShockDensity()(shocks, covariance, log_volatility)[0]


def panel_rows(panel: Tensor) -> Tensor:
    """Give the ``var_rows`` of a variable whose last parameters are the last three of those."""
    return var_rows(panel, *panel.owner.op.dist_params(panel.owner)[-3:])


class CommonVolatilityVAR(GappyDistribution):
    """A (dates, series) panel from a VAR whose shock covariance moves with one scalar.

    The log density has one term for each date. Simulation feeds on its own lags.

    Parameters
    ----------
    coefficients : (regressors, series) with rows for the constant, lag 1, lag 2, ..., and then
        for the columns of ``exogenous``.
    covariance : (series, series) the shock covariance when the log volatility is zero.
    initial : (lags, series) the observations before the first date, oldest first.
    log_volatility : (dates,) the log of the factor that multiplies ``covariance``. Zero if omitted.
    steps : the number of dates, if nothing else gives it.
    missing : values for the NaN in ``initial`` and then in ``observed``, date by date: a variable
        with a normal prior, which ``GapStep`` can draw. Make it very wide for those in ``observed``.
    exogenous : (dates, columns) regressors from outside the VAR.
    """

    rv_op = CommonVolatilityVARRV()

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> Any:
        base: Any = SeriesDistribution if kwargs.get("missing") is None else GappyDistribution
        return base.__new__(cls, name, *args, **kwargs)

    @classmethod
    def dist(
        cls,
        *,
        coefficients: Any,
        covariance: Any,
        initial: Any,
        log_volatility: Any = None,
        steps: Any = None,
        missing: Any = None,
        exogenous: Any = None,
        **kwargs: Any,
    ) -> Tensor:
        if log_volatility is None:
            log_volatility = pt.zeros((cls.length(steps, kwargs),))
        missing = np.zeros(0) if missing is None else missing
        exogenous = np.zeros((0, 0)) if exogenous is None else exogenous
        parameters = [coefficients, covariance, log_volatility, initial, missing, exogenous]
        return super().dist(parameters, **kwargs)
