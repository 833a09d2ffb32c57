"""Linear algebra on small dense matrices."""

from termzoo.ops.linalg._companion import companion, is_stable
from termzoo.ops.linalg._linalg import (
    LOG_2PI,
    add_to,
    cholesky,
    covariance_root,
    exp_below_zero,
    invert,
    invert_lower,
    lyapunov,
    normals,
    quick_log,
    sandwich,
    symmetric,
    times,
    times_transpose,
    times_vector,
    transpose,
)

__all__ = [
    "LOG_2PI",
    "add_to",
    "cholesky",
    "companion",
    "covariance_root",
    "exp_below_zero",
    "invert",
    "invert_lower",
    "is_stable",
    "lyapunov",
    "normals",
    "quick_log",
    "sandwich",
    "symmetric",
    "times",
    "times_transpose",
    "times_vector",
    "transpose",
]
