"""VARs in which each series has a volatility and outliers of its own."""

from termzoo.ops.triangular._loadings import (
    OwnShocks,
    TriangularCovariance,
    own_shocks,
    triangular_covariance,
    whitener,
)
from termzoo.ops.triangular._log_variances import LogVariances, LogVariancesRV
from termzoo.ops.triangular._outliers import (
    draw_sizes,
    outlier_chances,
    outlier_density,
    with_outliers,
)
from termzoo.ops.triangular._var import TriangularVAR, TriangularVARRV

__all__ = [
    "LogVariances",
    "LogVariancesRV",
    "OwnShocks",
    "TriangularCovariance",
    "TriangularVAR",
    "TriangularVARRV",
    "draw_sizes",
    "outlier_chances",
    "outlier_density",
    "own_shocks",
    "triangular_covariance",
    "whitener",
    "with_outliers",
]
