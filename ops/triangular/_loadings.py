"""Shocks that load on those of earlier series: u(i) = sum over j < i of loading(i, j) u(j) + e(i).

``loadings`` holds the strict lower triangle row by row. With A the identity less that triangle,
the series' own shocks are e = A u.
"""

from typing import Any

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, Tensor, kernel
from termzoo.ops.linalg import invert_lower, sandwich, symmetric, times, times_transpose, transpose


@kernel
def whitener(loadings: Array, count: int) -> Array:
    """Give A."""
    if 2 * len(loadings) != count * (count - 1):
        raise ValueError("loadings need one entry for each pair of series")
    out, link = np.zeros((count, count)), 0
    for i in range(count):
        out[i, i] = 1.0
        for j in range(i):
            out[i, j] = -loadings[link]
            link += 1
    return out


@kernel
def _below_diagonal(a: Array, factor: float) -> Array:
    out, link = np.empty(len(a) * (len(a) - 1) // 2), 0
    for i in range(len(a)):
        for j in range(i):
            out[link] = factor * a[i, j]
            link += 1
    return out


@kernel
def own_shocks(shocks: Array, loadings: Array) -> Array:
    """Turn (dates, series) shocks u into e."""
    return times_transpose(shocks, whitener(loadings, shocks.shape[1]))


@kernel
def _own_shocks_adjoint(
    shocks: Array, loadings: Array, out: Array, d_out: Array
) -> tuple[Array, Array]:
    d_shocks = times(d_out, whitener(loadings, shocks.shape[1]))
    return d_shocks, _below_diagonal(times(transpose(d_out), shocks), -1.0)


class OwnShocks(KernelOp):
    signature = "(dates,series),(links)->(dates,series)"
    forward, backward = own_shocks, _own_shocks_adjoint


@kernel
def _covariance(loadings: Array, variances: Array) -> tuple[Array, Array]:
    count = len(variances)
    impact, diagonal = invert_lower(whitener(loadings, count)), np.zeros((count, count))
    for i in range(count):
        diagonal[i, i] = variances[i]
    return sandwich(impact, diagonal), impact


@kernel
def _covariance_adjoint(
    loadings: Array, variances: Array, out: Array, impact: Array, d_out: Array
) -> tuple[Array, Array]:
    left, d_variances = times(transpose(impact), symmetric(d_out)), np.zeros(len(variances))
    for i in range(len(variances)):
        for j in range(len(variances)):
            d_variances[i] += left[i, j] * impact[j, i]
    return _below_diagonal(times(left, out), 2.0), d_variances


class TriangularCovariance(KernelOp):
    signature = "(links),(series)->(series,series),(series,series)"
    forward, backward = _covariance, _covariance_adjoint


def triangular_covariance(loadings: Any, variances: Any) -> Tensor:
    """Give the covariance of shocks whose own parts have these ``variances``.

    As the ``covariance`` of ``ConjugateCoefficients``, it makes a prior under which the equations
    of a ``TriangularVAR`` with the same ``loadings`` can be drawn one by one.
    """
    return TriangularCovariance()(loadings, variances)[0]
