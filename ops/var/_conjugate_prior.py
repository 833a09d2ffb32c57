"""The conjugate VAR prior, and the VAR with that prior integrated out, as PyMC distributions."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pymc.distributions.transforms import CholeskyCovTransform, _default_transform

from termzoo.ops.compiler import Array, KernelRV, SeriesDistribution, Tensor, as_count, kernel
from termzoo.ops.linalg import LOG_2PI, cholesky
from termzoo.ops.var._conjugate import (
    WeightedMoments,
    draw_coefficients,
    draw_covariance,
    draw_var,
    log_marginal_likelihood,
)
from termzoo.ops.var._var import Design, draw_shocks, propagate


def prior_moments(mean: Any, precision: Any, scale: Any) -> Tensor:
    """Write a Normal-inverse-Wishart prior as the moment matrix of artificial observations.

    Parameters
    ----------
    mean : (regressors, series) the prior mean of the coefficients.
    precision : (regressors, regressors) their covariance is ``covariance ⊗ inv(precision)``.
    scale : (series, series) the scale matrix of the inverse Wishart.
    """
    mean, precision, scale = map(pt.as_tensor_variable, (mean, precision, scale))
    cross = precision @ mean
    top = pt.concatenate([precision, cross], axis=1)
    return pt.concatenate([top, pt.concatenate([cross.T, scale + mean.T @ cross], axis=1)])


def _blocks(moments: Tensor, series: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    lower = pt.linalg.cholesky(moments)
    k = moments.shape[0] - series
    return lower[:k, :k], lower[k:, :k], lower[k:, k:]


def _log_det(lower: Tensor) -> Tensor:
    return pt.log(pt.diagonal(lower)).sum()


@kernel
def _simulate_covariance(
    rng: np.random.Generator, moments: Array, dof: float, series: float
) -> Array:
    return draw_covariance(rng, cholesky(moments), dof, int(series))


class ConjugateCovarianceRV(KernelRV):
    name = "conjugate_covariance"
    signature = "(terms,terms),(),()->(series,series)"
    parameter_names = ("moments", "dof", "series")
    simulate = _simulate_covariance
    _print_name = ("ConjugateCovariance", r"\operatorname{ConjugateCovariance}")

    def _supp_shape_from_params(self, parameters: Any, param_shapes: Any = None) -> Any:
        return as_count(parameters[2]), as_count(parameters[2])

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        moments, dof, series = parameters
        n = as_count(series)
        scale_root, root = _blocks(moments, n)[2], pt.linalg.cholesky(value)
        trace = pt.sum(pt.linalg.solve_triangular(root, scale_root, lower=True) ** 2)
        constant = 0.5 * n * dof * np.log(2.0) + 0.25 * n * (n - 1) * np.log(np.pi)
        constant += pt.gammaln(0.5 * (dof - pt.arange(n))).sum()
        density = dof * _log_det(scale_root) - (dof + n + 1) * _log_det(root) - 0.5 * trace
        return pt.where(dof > n - 1, density - constant, -np.inf)

    def typical_value(self, zeros: Tensor, *parameters: Tensor) -> Tensor:
        moments, dof, series = parameters
        root = _blocks(moments, as_count(series))[2]
        return root @ root.T / dof


@_default_transform.register(ConjugateCovarianceRV)
def _covariance_transform(op: ConjugateCovarianceRV, rv: Tensor) -> Any:
    return CholeskyCovTransform(rv.type.shape[0])


class ConjugateCovariance(Continuous):
    """The inverse Wishart half of a conjugate VAR prior.

    Parameters
    ----------
    moments : (regressors + series, regressors + series) the sum of z z' over artificial
        observations z = (1, y(t-1), ..., y(t-lags), y(t)). See ``prior_moments`` and
        ``population_moments``. The scale matrix is their residual sum of squares.
    dof : degrees of freedom, above ``series - 1``.
    series : the number of series.
    """

    rv_op = ConjugateCovarianceRV()

    @classmethod
    def dist(cls, *, moments: Any, dof: Any, series: int, **kwargs: Any) -> Tensor:
        return super().dist([moments, dof, int(series)], **kwargs)


@kernel
def _simulate_coefficients(rng: np.random.Generator, moments: Array, covariance: Array) -> Array:
    return draw_coefficients(rng, cholesky(moments), covariance)


class ConjugateCoefficientsRV(KernelRV):
    name = "conjugate_coefficients"
    signature = "(terms,terms),(series,series)->(regressors,series)"
    parameter_names = ("moments", "covariance")
    simulate = _simulate_coefficients
    _print_name = ("ConjugateCoefficients", r"\operatorname{ConjugateCoefficients}")

    def _supp_shape_from_params(self, parameters: Any, param_shapes: Any = None) -> Any:
        moments, covariance = parameters
        return moments.shape[0] - covariance.shape[0], covariance.shape[0]

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        moments, covariance = parameters
        k, n = value.shape[0], value.shape[1]
        precision_root, cross, _ = _blocks(moments, n)
        root = pt.linalg.cholesky(covariance)
        white = pt.linalg.solve_triangular(root, value.T @ precision_root - cross, lower=True)
        volume = n * _log_det(precision_root) - k * _log_det(root)
        return volume - 0.5 * (k * n * np.float64(LOG_2PI) + pt.sum(white**2))

    def typical_value(self, zeros: Tensor, *parameters: Tensor) -> Tensor:
        moments, covariance = parameters
        precision_root, cross, _ = _blocks(moments, covariance.shape[0])
        return pt.linalg.solve_triangular(precision_root.T, cross.T, lower=False)


class ConjugateCoefficients(Continuous):
    """The normal half of a conjugate VAR prior: a (regressors, series) matrix.

    It is centred on the least-squares fit to the artificial observations behind ``moments``, with
    the sampling covariance of that fit when shocks have the given ``covariance``.
    """

    rv_op = ConjugateCoefficientsRV()

    @classmethod
    def dist(cls, *, moments: Any, covariance: Any, **kwargs: Any) -> Tensor:
        return super().dist([moments, covariance], **kwargs)


@kernel
def _simulate_marginal(
    rng: np.random.Generator, moments: Array, dof: float, log_volatility: Array, initial: Array
) -> Array:
    coefficients, covariance = draw_var(rng, moments, dof, initial.shape[1])
    return propagate(coefficients, initial, draw_shocks(rng, covariance, log_volatility))


class MarginalVARRV(KernelRV):
    name = "marginal_var"
    signature = "(terms,terms),(),(dates),(lags,series)->(dates,series)"
    parameter_names = ("moments", "dof", "log_volatility", "initial")
    simulate = _simulate_marginal
    _print_name = ("MarginalVAR", r"\operatorname{MarginalVAR}")

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        moments, dof, log_volatility, initial = parameters
        data = WeightedMoments()(Design()(initial, value), log_volatility)
        return log_marginal_likelihood(moments, dof, data, log_volatility, initial.shape[1])


class MarginalVAR(SeriesDistribution):
    """A ``CommonVolatilityVAR`` with its conjugate coefficients and covariance integrated out.

    ``moments`` and ``dof`` are those of ``ConjugateCovariance``. The log density is one number,
    the marginal likelihood of the whole (dates, series) panel.
    """

    rv_op = MarginalVARRV()

    @classmethod
    def dist(
        cls,
        *,
        moments: Any,
        dof: Any,
        initial: Any,
        log_volatility: Any = None,
        steps: Any = None,
        **kwargs: Any,
    ) -> Tensor:
        if log_volatility is None:
            log_volatility = pt.zeros((cls.length(steps, kwargs),))
        return super().dist([moments, dof, log_volatility, initial], **kwargs)
