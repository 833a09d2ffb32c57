"""Priors from a training sample, as in Primiceri (2005) and the third essay of Tortora (2010)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from termzoo.data.checks import check_not_collinear
from termzoo.data.core import InputError
from termzoo.models.conjugate import lagged_rows
from termzoo.ops.compiler import Array
from termzoo.ops.var import largest_roots

PRESETS = ("primiceri", "thesis")


class PathPrior(NamedTuple):
    """Each block of the steps' covariance is InverseWishart(scale² dof matrix, dof)."""

    mean: Array
    covariance: Array
    scale: float
    blocks: list[tuple[Array, float]]  # (matrix, dof)
    start: Array


def _stable_start(coefficients: Array, centre: Array) -> Array:
    """Pull all roots inside the unit circle, keeping the fit at the regressors' mean."""
    count, largest = coefficients.shape[1], largest_roots(coefficients[None])[0]
    shrunk = (
        coefficients * min(1.0, 0.98 / largest) ** np.ceil(np.arange(len(centre)) / count)[:, None]
    )
    shrunk[0] += centre @ (coefficients - shrunk)
    return shrunk


def training_priors(
    training: pd.DataFrame, lags: int, preset: str, stable: bool, drift_dof: int | None
) -> dict[str, PathPrior]:
    """Give the priors by name of path. ``training`` includes the lags before its first date."""
    rows, count = lagged_rows(training.to_numpy(), lags), training.shape[1]
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) < rows.shape[1] + 2:
        raise InputError(
            f"The training sample has {len(rows)} complete rows but needs {rows.shape[1] + 2}. "
            "Raise training, use fewer lags, or start where every series does."
        )
    check_not_collinear(rows, ["constant", *training.columns.tolist() * (lags + 1)])
    # One QR factor gives it all, without squaring the condition number of data in levels.
    upper, k, dates = np.linalg.qr(rows, mode="r"), rows.shape[1] - count, len(rows)
    inverse = np.linalg.inv(upper[:k, :k])
    fit, root = inverse @ upper[:k, k:], upper[k:, k:].T / np.sqrt(dates)
    shocks, variances = root @ root.T, np.diag(root) ** 2
    spread = np.kron(shocks, inverse @ inverse.T)
    start = _stable_start(fit, rows[:, :k].mean(axis=0)) if stable else fit
    relations = np.linalg.inv(root / np.diag(root))[np.tril_indices(count, -1)]
    if preset == "primiceri":
        # The variance of each row of A when the covariance is InverseWishart(dates shocks, dates).
        by_row = [
            variances[i] / (dates - count + i - 1) * np.linalg.inv(shocks[:i, :i])
            for i in range(1, count)
        ]
        dof = max(dates, 2 * len(spread) - 2)  # as far above the size of Q as in his own VAR
        widths, volatility = (4.0, 1.0), (np.eye(count), count + 1.0)
    else:  # its state is the log sd, so that variances of the log variance are four times as large
        by_row = [10.0 * np.eye(i) for i in range(1, count)]
        dof = max(40, len(spread) + 2)
        widths, volatility = (1.0, 4.0), (4.0 * np.eye(count), max(40.0, count + 1.0))
    drift, logs = (spread, float(drift_dof or dof)), np.log(variances)
    rows_prior = [(matrix, len(matrix) + 1.0) for matrix in by_row]
    return {
        "coefficients": PathPrior(fit.T.ravel(), 4.0 * spread, 0.01, [drift], start.T.ravel()),
        "relations": PathPrior(
            relations, widths[0] * block_diag(*by_row), 0.1, rows_prior, relations
        ),
        "log_variance": PathPrior(logs, widths[1] * np.eye(count), 0.01, [volatility], logs),
    }
