"""Closed forms and Chib's method for a VAR under a normal prior."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from termzoo.ops.compiler import Array, as_array
from termzoo.ops.linalg import cholesky
from termzoo.ops.var import draw_covariance, draw_normal, normal_posterior, residual_moments

COVARIANCE_DOF = 4.0  # the least whole number at which the inverse Wishart has a mean


class NormalPrior(NamedTuple):
    """Coefficients are ``offset`` plus the ``basis`` matrices times standard normals."""

    offset: Array
    basis: Array

    @classmethod
    def independent(cls, mean: Array, variance: Array) -> "NormalPrior":
        return cls(as_array(mean), np.diag(np.sqrt(variance).ravel()).reshape(-1, *mean.shape))

    def at(self, x: Array) -> Array:
        return self.offset + np.einsum("b,bij->ij", x, self.basis)


def best_variance(loss: Callable[[float], float], diffuse: float) -> float:
    """Minimise over a prior variance from zero to ``diffuse``: on a grid, then between its points."""
    grid = np.linspace(np.log(1e-7), np.log(max(diffuse, 1e3)), 27)
    at = int(np.argmin([loss(value) for value in np.exp(grid)]))
    found = optimize.minimize_scalar(
        lambda x: min(loss(np.exp(x)), 1e300),
        bounds=(grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]),
    )
    return 0.0 if loss(0.0) <= found.fun else float(np.exp(found.x))


def _log_inverse_wishart(value: Array, scale: Array, dof: float) -> Array:
    n = len(value)
    trace = np.einsum("ij,...ji->...", np.linalg.inv(value), scale)
    volume = dof * np.linalg.slogdet(scale / 2)[1] - (dof + n + 1) * np.linalg.slogdet(value)[1]
    return 0.5 * (volume - trace) - special.multigammaln(dof / 2, n)


class Sample:
    """Rows (regressors, series), each with a log volatility, and their least-squares fit."""

    def __init__(self, rows: Array, log_volatility: Array) -> None:
        self.rows, self.log_volatility = rows, log_volatility
        weighted = rows * np.exp(-0.5 * log_volatility)[:, None]
        self.moments = as_array(np.einsum("ti,tj->ij", weighted, weighted))
        self.coefficients = as_array(np.linalg.lstsq(weighted[:, :-2], weighted[:, -2:])[0])
        self.covariance = self.shock_covariance(self.coefficients)
        self.prior_scale = np.diag(np.diag(self.covariance))

    def shock_covariance(self, coefficients: Array) -> Array:
        return residual_moments(self.moments, coefficients) / len(self.rows)

    def sampling_covariance(self) -> Array:
        """Give the covariance of the least-squares coefficients, flattened by rows."""
        return as_array(np.kron(np.linalg.inv(self.moments[:-2, :-2]), self.covariance))

    def normaliser(self, covariance: Array) -> float:
        volume = len(self.rows) * np.linalg.slogdet(2.0 * np.pi * covariance)[1]
        return float(-0.5 * volume - self.log_volatility.sum())

    def posterior(self, prior: NormalPrior, covariance: Array) -> tuple[Array, Array]:
        """Give the coefficients' mean, and their covariance when flattened by rows."""
        mean, root, _ = normal_posterior(self.moments, covariance, *prior)
        spread = root @ prior.basis.reshape(len(root), -1)
        return prior.at(mean), spread.T @ spread

    def evidence(self, prior: NormalPrior, covariance: Array | None = None) -> float:
        """Give the log marginal likelihood for a known covariance, by default least squares."""
        covariance = self.covariance if covariance is None else covariance
        return normal_posterior(self.moments, covariance, *prior)[2] + self.normaliser(covariance)

    def chib(self, prior: NormalPrior, rng: np.random.Generator, sweeps: int) -> float:
        """Integrate over the covariance too, by Chib's (1995) identity on a Gibbs run."""
        covariance, dof = self.covariance, COVARIANCE_DOF + len(self.rows)
        scales = np.empty((100 + sweeps, 2, 2))
        for scale in scales:
            mean, root, _ = normal_posterior(self.moments, covariance, *prior)
            coefficients = prior.at(draw_normal(rng, mean, root))
            scale[:] = self.prior_scale + residual_moments(self.moments, coefficients)
            covariance = draw_covariance(rng, cholesky(scale), dof, 2)
        centre = scales[100:].mean(axis=0) / dof
        ordinate = special.logsumexp(_log_inverse_wishart(centre, scales[100:], dof), b=1 / sweeps)
        belief = _log_inverse_wishart(centre, self.prior_scale, COVARIANCE_DOF)
        return float(self.evidence(prior, centre) + belief - ordinate)
