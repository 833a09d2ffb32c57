"""The three regressions of Adrian, Crump and Moench (2013), in decimals a month.

x(t+1) = Phi x(t) + v(t+1),                             v ~ N(0, Sigma)
rx(t+1) = a + c x(t) + beta v(t+1) + e(t+1),            e ~ N(0, sigma2)
beta (lambda0, lambda1) = (a + (diag(beta Sigma beta') + sigma2) / 2, c)
"""

import numpy as np

from termzoo.data.core import InputError
from termzoo.ops.compiler import Array

FIRST_COMPONENT = 3  # months: the shortest yield behind the factors
_UNIT = 1200.0


def _regress(y: Array, *regressors: Array) -> Array:
    return np.linalg.lstsq(np.column_stack([np.ones(len(y)), *regressors]), y)[0]


def _components(sample: Array, count: int) -> Array:
    """Give weights under which the first components have a variance of one."""
    variances, axes = np.linalg.eigh(np.cov(sample.T))
    variances, axes = variances[: -count - 1 : -1], axes[:, : -count - 1 : -1]
    if variances[-1] < 1e-13 * variances[0]:
        raise InputError(f"The yields move in fewer than {count} ways. Use fewer factors.")
    return axes * np.where(axes.sum(axis=0) < 0, -1.0, 1.0) / np.sqrt(variances)


def _priced(
    short: Array, drift: Array, Phi: Array, Sigma: Array, sigma2: float, count: int
) -> Array:
    """Give (1 + factors, maturities) loadings of the yields, in percent a year."""
    B = np.empty((count, len(Phi)))
    B[0] = -short[1:]
    for n in range(1, count):
        B[n] = B[n - 1] @ Phi - short[1:]
    steps = B[:-1] @ drift + 0.5 * (((B[:-1] @ Sigma) * B[:-1]).sum(axis=1) + sigma2)
    A = np.cumsum(np.r_[0.0, steps] - short[0])
    return -_UNIT * np.vstack([A, B.T]) / np.arange(1, count + 1)


def three_steps(sample: Array, yields: Array, count: int) -> tuple[Array, Array, Array, Array]:
    """Estimate on month ends, and give the fitted and risk-neutral ``yields``, the factors and Phi.

    Both tables have a column for each month of maturity. The VAR's intercept is set to zero, so
    that the factors revert to their sample means.
    """
    longest, part = sample.shape[1], slice(FIRST_COMPONENT - 1, None)
    weights, centre = _components(sample[:, part], count), sample[:, part].mean(axis=0)
    x, paths = ((table[:, part] - centre) @ weights for table in (sample, yields))
    Phi = _regress(x[1:], x[:-1])[1:].T
    shocks = x[1:] - x[:-1] @ Phi.T
    Sigma = np.atleast_2d(np.cov(shocks.T))
    prices, held = -sample * np.arange(1, longest + 1) / _UNIT, np.r_[6, 12 : longest + 1 : 12]
    returns = prices[1:, held - 2] - prices[:-1, held - 1] + prices[:-1, :1]
    fit = _regress(returns, x[:-1], shocks)
    beta = fit[1 + count :].T
    sigma2 = float(np.var(returns - fit[0] - np.c_[x[:-1], shocks] @ fit[1:]))
    convexity = 0.5 * (((beta @ Sigma) * beta).sum(axis=1) + sigma2)
    risk = np.linalg.lstsq(beta, np.column_stack([fit[0] + convexity, fit[1 : 1 + count].T]))[0]
    short, rest = _regress(sample[:, 0] / _UNIT, x), (Sigma, sigma2, longest)
    design = np.column_stack([np.ones(len(paths)), paths])
    fitted = design @ _priced(short, -risk[:, 0], Phi - risk[:, 1:], *rest)
    return fitted, design @ _priced(short, np.zeros(count), Phi, *rest), paths, Phi
