"""The preliminary least-squares step: portfolios of yields, and their dynamics."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from termzoo.data.calendars import whole_periods
from termzoo.data.core import InputError, warn
from termzoo.models.core import ModelWarning
from termzoo.ops.compiler import Array, as_array

DYNAMICS = ("least_squares", "random_walk_level", "shifting_endpoint")
_LEVEL_ROOT = 0.9999  # a month: the prior needs finite moments, so not quite one
_ENDPOINT_HALF_LIFE = 36  # months


class Factors(NamedTuple):
    weights: Array  # (factors, yields), orthonormal rows
    mean: Array  # the long-run mean of the portfolios
    transition: Array
    shock_root: Array  # lower Cholesky factor of the shocks' covariance
    intercepts: Array  # of the regression of yields on portfolios, whose slopes are weights.T
    residual_sd: Array


def _stationary(transition: Array, limit: float) -> Array:
    """Pull the roots beyond ``limit`` back to it, keeping their angles and eigenvectors."""
    roots, vectors = np.linalg.eig(transition)
    pulled = roots * limit / np.maximum(np.abs(roots), limit)
    return np.real((vectors * pulled) @ np.linalg.inv(vectors))


def _autoregression(before: Array, after: Array, dates: int) -> tuple[Array, Array]:
    """Give the constant and the matrix of a least-squares VAR(1), made stationary if it is not."""
    fit = np.linalg.lstsq(np.column_stack([np.ones(len(before)), before]), after)[0]
    constant, transition = fit[0], fit[1:].T
    largest, limit = np.abs(np.linalg.eigvals(transition)).max(), 1.0 - 1.0 / dates
    if largest <= limit:
        return constant, transition
    warn(
        f"The factors' least-squares VAR has a root of {largest:.4f}, so it has no usable "
        f"long-run moments. Its roots are capped at 1 - 1/T = {limit:.4f}, which this sample "
        "cannot tell from one, and it is centred on the sample mean.",
        ModelWarning,
    )
    return np.zeros(len(constant)), _stationary(transition, limit)


def estimate_factors(yields: pd.DataFrame, count: int, dynamics: str = "least_squares") -> Factors:
    """Take principal components from the complete rows, and fit a VAR(1) to them."""
    values = yields.to_numpy()
    if count > values.shape[1]:
        raise InputError(
            f"There are {count} factors but only {values.shape[1]} maturities. Use fewer factors "
            "or more maturities."
        )
    complete = ~np.isnan(values).any(axis=1)
    pairs = complete[1:] & complete[:-1]
    if pairs.sum() < 2 * count + 4:
        raise InputError(
            f"{count} factors need {2 * count + 4} complete rows that follow a complete row, and "
            f"there are {pairs.sum()}. Use a longer sample, or drop the columns with most gaps."
        )
    centre = values[complete].mean(axis=0)
    _, sizes, axes = np.linalg.svd(values[complete] - centre, full_matrices=False)
    if sizes[count - 1] < 1e-7 * sizes[0]:
        raise InputError(f"The yields move in fewer than {count} ways. Use fewer factors.")
    weights = axes[:count] * np.where(axes[:count, :1] < 0, -1.0, 1.0)
    portfolios = (values - centre) @ weights.T
    before, after = portfolios[:-1][pairs], portfolios[1:][pairs]
    months = 12 / whole_periods([12], yields.index)[0]  # in a period
    constant, transition = np.zeros(count), np.zeros((count, count))
    free = slice(int(dynamics == "random_walk_level"), count)  # the level then stands apart
    transition[0, 0] = _LEVEL_ROOT**months
    if free.start < count:
        constant[free], transition[free, free] = _autoregression(
            before[:, free], after[:, free], len(values)
        )
    shocks = after - constant - before @ transition.T
    mean = np.linalg.solve(np.eye(count) - transition, constant)
    if dynamics == "shifting_endpoint":
        mean[0] = (
            pd.Series(portfolios[:, 0]).ewm(halflife=_ENDPOINT_HALF_LIFE / months).mean().iloc[-1]
        )
    errors = (values - centre - portfolios @ weights)[complete]
    return Factors(
        as_array(weights),
        weights @ centre + mean,
        as_array(transition),
        np.linalg.cholesky(shocks.T @ shocks / len(shocks)),
        centre - weights.T @ weights @ centre,
        errors.std(axis=0),
    )
