"""The VAR with a volatility and outliers for each series, as a PyMC distribution."""

import math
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
from termzoo.ops.linalg import invert_lower, times_transpose
from termzoo.ops.triangular._loadings import OwnShocks, whitener
from termzoo.ops.triangular._outliers import OutlierDensity, with_outliers
from termzoo.ops.var import Residuals, run_var, var_rows


@kernel
def _simulate(
    rng: np.random.Generator,
    coefficients: Array,
    loadings: Array,
    log_variance: Array,
    outlier_rate: Array,
    initial: Array,
    missing: Array,
    exogenous: Array,
) -> Array:
    own = with_outliers(rng, log_variance, outlier_rate)
    for t in range(own.shape[0]):
        for i in range(own.shape[1]):
            own[t, i] = math.exp(0.5 * own[t, i]) * rng.standard_normal()
    shocks = times_transpose(own, invert_lower(whitener(loadings, own.shape[1])))
    return run_var(coefficients, shocks, initial, missing, exogenous)


class TriangularVARRV(KernelRV):
    name = "triangular_var"
    signature = (
        "(regressors,series),(links),(dates,series),(series),(lags,series),(gaps),(rows,outside)"
        "->(dates,series)"
    )
    parameter_names = (
        "coefficients",
        "loadings",
        "log_variance",
        "outlier_rate",
        "initial",
        "missing",
        "exogenous",
    )
    simulate = _simulate
    _print_name = ("TriangularVAR", r"\operatorname{TriangularVAR}")

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        coefficients, loadings, log_variance, outlier_rate, *given = parameters
        shocks = OwnShocks()(Residuals()(var_rows(value, *given), coefficients), loadings)
        return OutlierDensity()(shocks, log_variance, outlier_rate)


class TriangularVAR(GappyDistribution):
    """A (dates, series) panel from a VAR in which each series has a volatility of its own.

    A series' shock is its own part plus ``loadings`` times the shocks of the series before it. The
    own part is normal, but now and then an outlier, whose sd is 2 to 20 times the usual one. The
    log density has one term for each date, with the outliers summed out.

    Parameters
    ----------
    coefficients, initial, missing, exogenous : as in ``CommonVolatilityVAR``.
    loadings : one for each pair of series, in the order 2 on 1, 3 on 1, 3 on 2, 4 on 1, ...
    log_variance : (dates, series) of the own parts. See ``LogVariances``.
    outlier_rate : (series,) the probability of an outlier at each date. Zero if omitted.
    """

    rv_op = TriangularVARRV()

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> Any:
        base: Any = SeriesDistribution if kwargs.get("missing") is None else GappyDistribution
        return base.__new__(cls, name, *args, **kwargs)

    @classmethod
    def dist(
        cls,
        *,
        coefficients: Any,
        loadings: Any,
        log_variance: Any,
        initial: Any,
        outlier_rate: Any = None,
        missing: Any = None,
        exogenous: Any = None,
        **kwargs: Any,
    ) -> Tensor:
        if outlier_rate is None:
            outlier_rate = pt.zeros((pt.as_tensor(initial).shape[1],))
        missing = np.zeros(0) if missing is None else missing
        exogenous = np.zeros((0, 0)) if exogenous is None else exogenous
        given = [initial, missing, exogenous]
        return super().dist([coefficients, loadings, log_variance, outlier_rate, *given], **kwargs)
