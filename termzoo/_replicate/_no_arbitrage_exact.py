"""Carriero, Clark and Marcellino (2014): readings of the exact affine model behind Table 5.

Section 5.6 takes the factors as observed principal components. These forecasts do so with plug-in
estimates and least-squares loadings, and share no code with ``AffineModel``.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from termzoo.ops.compiler import Array

_FACTORS = 3


class Reading(NamedTuple):
    whole_sample: bool = False  # estimate on all the data, and so look ahead
    measurement_error: bool = True
    zero_first_lag: bool = False  # count the first row as a shock, from factors of zero
    prior: bool = False  # shrink the shocks' covariance by the paper's prior


class Scores(NamedTuple):
    """By horizon and maturity, for yields in percent."""

    rmsfe: pd.DataFrame
    log_score: pd.DataFrame


CLOSEST = "zero first lag, paper's prior"
READINGS = {
    "principal components": Reading(),
    "from the whole sample": Reading(whole_sample=True),
    "no measurement error": Reading(measurement_error=False),
    "zero first lag": Reading(zero_first_lag=True),
    CLOSEST: Reading(zero_first_lag=True, prior=True),
}


def _regress(before: Array, after: Array) -> tuple[Array, Array, Array]:
    """Give the constant, the matrix and the residuals."""
    regressors = np.column_stack([np.ones(len(before)), before])
    fit = np.linalg.lstsq(regressors, after)[0]
    return fit[0], fit[1:].T, after - regressors @ fit


def _covariance(shocks: Array) -> Array:
    return shocks.T @ shocks / len(shocks)


def _posterior_mode(shocks: Array, centre: Array) -> Array:
    """Give the covariance, under normal priors on its root with sds of half their means."""
    lower, sample = np.tril_indices(_FACTORS), _covariance(shocks)
    means = np.linalg.cholesky(centre)[lower]

    def covariance(ratios: Array) -> Array:
        root = np.zeros_like(sample)
        root[lower] = ratios * means
        return root @ root.T

    def loss(ratios: Array) -> float:
        guess = covariance(ratios)
        misfit = np.linalg.slogdet(guess)[1] + np.trace(np.linalg.solve(guess, sample))
        return float(len(shocks) * misfit / 2 + 2 * np.sum((ratios - 1) ** 2))

    return covariance(scipy.optimize.minimize(loss, np.linalg.cholesky(sample)[lower] / means).x)


def _forecasts(
    sample: Array, last: Array, steps: int, reading: Reading
) -> Iterator[tuple[Array, Array]]:
    """Give the yields' means and variances at each step after the curve ``last``."""
    weights = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)[2][:_FACTORS]
    factors = sample @ weights.T
    constant, transition, shocks = _regress(factors[:-1], factors[1:])
    intercepts, loadings, errors = _regress(factors, sample)
    centre = _covariance(shocks)
    if reading.zero_first_lag:
        shocks = np.vstack([factors[0] - constant, shocks])
    covariance = _posterior_mode(shocks, centre) if reading.prior else _covariance(shocks)
    noise = errors.var(axis=0) * reading.measurement_error
    mean, spread = weights @ last, np.zeros_like(covariance)
    for _ in range(steps):
        mean = constant + transition @ mean
        spread = transition @ spread @ transition.T + covariance
        yield intercepts + loadings @ mean, np.diag(loadings @ spread @ loadings.T) + noise


def scores(yields: pd.DataFrame, start: str, horizons: Sequence[int], reading: Reading) -> Scores:
    """Forecast from each origin in the month ``start`` or later, on an expanding sample."""
    values, steps = yields.to_numpy(), max(horizons)
    outcomes = np.vstack([values, np.full((steps, values.shape[1]), np.nan)])
    squares, densities = [], []
    for rows in range(len(values) - len(yields.loc[start:]) + 1, len(values)):
        sample = values if reading.whole_sample else values[:rows]
        means, variances = np.stack(list(_forecasts(sample, values[rows - 1], steps, reading)), 1)
        squares.append((outcomes[rows : rows + steps] - means) ** 2)
        densities.append(-0.5 * (np.log(2 * np.pi * variances) + squares[-1] / variances))
    mse, log_score = (
        pd.DataFrame(np.nanmean(terms, axis=0), range(1, steps + 1), yields.columns).loc[horizons]
        for terms in (squares, densities)
    )
    return Scores(mse**0.5, log_score)
