"""Tests on the residuals of a system of equations."""

from typing import Any

import numpy as np

from termzoo.data.core import InputError, check_count
from termzoo.models.conjugate import lagged_rows
from termzoo.models.core import ChiSquaredTest
from termzoo.ops.compiler import Array


def _matrix(name: str, values: Any) -> Array:
    array = np.asarray(values, dtype=float)
    if array.ndim not in (1, 2) or not np.isfinite(array).all():
        raise InputError(f"{name} must be (dates, series), with no gaps. Drop the missing rows.")
    return array.reshape(len(array), -1)


def _unexplained(y: Array, x: Array) -> Array:
    if len(x) <= x.shape[1] + y.shape[1]:
        raise InputError("There are too few residuals for this test. Use fewer lags.")
    return y - x @ np.linalg.lstsq(x, y)[0]


def arch_test(residuals: Any, lags: int = 1) -> ChiSquaredTest:
    """The multivariate ARCH-LM test: can the products of (dates, series) residuals be predicted?"""
    shocks = _matrix("residuals", residuals)
    i, j = np.tril_indices(shocks.shape[1])
    if len(shocks) <= check_count("lags", lags):
        raise InputError("There are too few residuals for this test. Use fewer lags.")
    rows, count = lagged_rows(shocks[:, i] * shocks[:, j], lags), len(i)
    y = rows[:, -count:]
    left, total = _unexplained(y, rows[:, :-count]), y - y.mean(axis=0)
    explained = count - np.trace(np.linalg.solve(total.T @ total, left.T @ left))
    return ChiSquaredTest.of(len(rows) * explained, lags * count**2)


def autocorrelation_test(residuals: Any, regressors: Any, lags: int = 1) -> ChiSquaredTest:
    """Test least-squares residuals for autocorrelation, robustly to heteroskedasticity.

    This is Godfrey and Tremayne's (2005) test for a system: a Wald test on lagged residuals added
    to the ``regressors``, with White's covariance from the original residuals.
    """
    shocks, regressors = _matrix("residuals", residuals), _matrix("regressors", regressors)
    if len(shocks) != len(regressors):
        raise InputError("residuals and regressors differ in length. Give both for each date.")
    count = shocks.shape[1]
    padded = np.vstack([np.zeros((check_count("lags", lags), count)), shocks])
    added = _unexplained(lagged_rows(padded, lags)[:, 1:-count], regressors)
    scores = (shocks[:, :, None] * added[:, None, :]).reshape(len(shocks), -1)
    total = scores.sum(axis=0)
    return ChiSquaredTest.of(total @ np.linalg.solve(scores.T @ scores, total), len(total))
