"""A random walk, and the VAR whose parameters follow random walks, as PyMC distributions."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from termzoo.ops.compiler import (
    Array,
    GappyDistribution,
    KernelOp,
    KernelRV,
    SeriesDistribution,
    Tensor,
    as_count,
    evaluate,
    kernel,
)
from termzoo.ops.drift._tvp_kernels import drift_on, first_unstable, residual_sd, run_forward, whole
from termzoo.ops.gaps import filled
from termzoo.ops.linalg import LOG_2PI
from termzoo.ops.var import Design


def _normal(gaps: Tensor, covariance: Tensor) -> Tensor:
    root = pt.linalg.cholesky(covariance)
    white = pt.linalg.solve_triangular(root, gaps.T, lower=True)
    volume = gaps.shape[0] * pt.log(pt.diagonal(root)).sum()
    return -0.5 * (gaps.size * np.float64(LOG_2PI) + (white**2).sum()) - volume


@kernel
def _simulate_path(
    rng: np.random.Generator,
    covariance: Array,
    mean: Array,
    initial: Array,
    start: Array,
    steps: float,
) -> Array:
    first = drift_on(rng, mean, initial, whole(1), whole(0))
    return np.concatenate((first, drift_on(rng, first[0], covariance, int(steps) - 1, whole(0))))


class DriftPathRV(KernelRV):
    name = "drift_path"
    signature = "(states,states),(states),(states,states),(states),()->(dates,states)"
    parameter_names = ("covariance", "initial_mean", "initial_covariance", "start", "steps")
    simulate = _simulate_path
    _print_name = ("DriftPath", r"\operatorname{DriftPath}")

    def _supp_shape_from_params(self, parameters: Any, param_shapes: Any = None) -> Any:
        return as_count(parameters[-1]), parameters[1].shape[0]

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        covariance, mean, initial = parameters[:3]
        return _normal(value[:1] - mean, initial) + _normal(value[1:] - value[:-1], covariance)

    def typical_value(self, zeros: Tensor, *parameters: Tensor) -> Tensor:
        return zeros + parameters[3]


class DriftPath(SeriesDistribution):
    """A (dates, states) random walk whose steps have the given ``covariance``.

    At the first date it is N(initial_mean, initial_covariance). Chains begin with the path flat at
    ``start``, by default that mean.
    """

    rv_op = DriftPathRV()

    @classmethod
    def dist(
        cls,
        *,
        covariance: Any,
        initial_mean: Any,
        initial_covariance: Any,
        start: Any = None,
        steps: Any = None,
        **kwargs: Any,
    ) -> Tensor:
        start = initial_mean if start is None else start
        parameters = [covariance, initial_mean, initial_covariance, start]
        return super().dist([*parameters, cls.length(steps, kwargs)], **kwargs)


@kernel
def _simulate_var(
    rng: np.random.Generator,
    coefficients: Array,
    relations: Array,
    log_variance: Array,
    initial: Array,
    missing: Array,
) -> Array:
    return run_forward(rng, coefficients, relations, log_variance, initial)[0]


class DriftingVARRV(KernelRV):
    name = "drifting_var"
    signature = "(dates,terms),(dates,pairs),(dates,series),(lags,series),(gaps)->(dates,series)"
    parameter_names = ("coefficients", "relations", "log_variance", "initial", "missing")
    simulate = _simulate_var
    _print_name = ("DriftingVAR", r"\operatorname{DriftingVAR}")

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        coefficients, relations, log_variance, initial, missing = parameters
        count, y = initial.type.shape[1], filled(value, missing)
        x = Design()(initial, y)[:, None, :-count]
        shocks = y - (coefficients.reshape((y.shape[0], count, -1)) * x).sum(axis=-1)
        if count > 1:
            rows, columns = np.tril_indices(count, -1)
            shocks += (relations * shocks[:, columns]) @ np.eye(count)[rows]
        terms = np.float64(LOG_2PI) + log_variance + shocks**2 * pt.exp(-log_variance)
        return -0.5 * terms.sum(axis=-1)


class DriftingVAR(GappyDistribution):
    """A (dates, series) panel from a VAR with its own parameters at each date.

    The residuals u have A u ~ N(0, diag exp(log_variance)), with A unit lower triangular.

    Parameters
    ----------
    coefficients : (dates, series * regressors): each equation's constant, lag 1, lag 2, ...
    relations : (dates, pairs): A below the diagonal, by rows. Zero if omitted.
    log_variance : (dates, series)
    initial : (lags, series) the observations before the first date, oldest first.
    missing : values for the NaN in ``observed``, in its order: a variable with a very wide normal
        prior, which ``MissingValueStep`` can draw.
    """

    rv_op = DriftingVARRV()

    @classmethod
    def dist(
        cls,
        *,
        coefficients: Any,
        log_variance: Any,
        initial: Any,
        relations: Any = None,
        missing: Any = None,
        **kwargs: Any,
    ) -> Tensor:
        initial, log_variance = pt.as_tensor(initial), pt.as_tensor(log_variance)
        if None in initial.type.shape:
            initial = pt.specify_shape(initial, tuple(evaluate(initial.shape)))
        count = initial.type.shape[1]
        if relations is None:
            relations = pt.zeros((log_variance.shape[0], count * (count - 1) // 2))
        missing = np.zeros(0) if missing is None else missing
        return super().dist([coefficients, relations, log_variance, initial, missing], **kwargs)


class ResidualSD(KernelOp):
    signature = "(dates,pairs),(dates,series)->(dates,series)"
    forward, results = residual_sd, 0


@kernel
def _always_stable(coefficients: Array, count: float) -> float:
    return 1.0 if first_unstable(coefficients, int(count), whole(0)) < 0 else 0.0


class AlwaysStable(KernelOp):
    signature = "(dates,terms),()->()"
    forward, results = _always_stable, 0


def always_stable(coefficients: Any, series: int) -> Tensor:
    """Give one if a ``DriftingVAR`` is stable at every date, and else zero.

    ``pm.Bernoulli("stable", always_stable(...), observed=1)`` truncates the joint prior to that.
    """
    return AlwaysStable()(coefficients, series)
