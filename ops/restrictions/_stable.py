"""A map from all square matrices onto the stable ones, which leaves most of them as they are."""

import cmath
import math

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from termzoo.ops.compiler import Array, KernelOp, Tensor, kernel
from termzoo.ops.linalg import times


@kernel
def _characteristic(matrix: Array) -> tuple[Array, Array]:
    """Give det(z - S) and adj(z - S) in falling powers of z, by Faddeev and LeVerrier's recursion.

    S is the matrix less the identity, in which roots that crowd below one lie well apart.
    """
    n = len(matrix)
    shifted, polynomial, adjugate = matrix.copy(), np.ones(n + 1), np.zeros((n + 1, n, n))
    for i in range(n):
        shifted[i, i] -= 1.0
        adjugate[0, i, i] = 1.0
    for k in range(1, n + 1):
        product, trace = times(shifted, adjugate[k - 1]), 0.0
        for i in range(n):
            trace += product[i, i]
        polynomial[k] = -trace / k
        for i in range(n):
            for j in range(n):
                adjugate[k, i, j] = product[i, j] + (polynomial[k] if i == j else 0.0)
    return polynomial, adjugate


@kernel
def _roots(polynomial: Array) -> np.ndarray:
    """Improve all roots at once, by the iteration of Weierstrass."""
    n, size = len(polynomial) - 1, 1e-8
    roots = np.empty(n, np.complex128)
    for k in range(1, n + 1):
        size = max(size, abs(polynomial[k]) ** (1.0 / k))
    for i in range(n):
        roots[i] = cmath.rect(size, 0.7 + 2.0 * math.pi * i / n)
    for _ in range(200):
        largest = 0.0
        for i in range(n):
            value = others = 1.0 + 0.0j
            for j in range(n):
                value = value * roots[i] + polynomial[j + 1]
                others *= 1.0 if j == i else roots[i] - roots[j]
            step = value * others.conjugate() * (1.0 / (abs(others) ** 2 + 1e-300))
            roots[i] -= step
            largest = max(largest, abs(step))
        if not largest > 1e-11 * size:
            break
    return roots


@kernel
def _radius(matrix: Array) -> tuple[float, Array]:
    """Give the largest modulus of a root, and its gradient."""
    n, (polynomial, adjugate) = len(matrix), _characteristic(matrix)
    roots, slopes = _roots(polynomial), np.empty(matrix.shape)
    root, derivative = roots[0], 0.0j
    for other in roots:
        root = other if abs(1.0 + other) > abs(1.0 + root) else root
    for k in range(n):
        derivative = derivative * root + (n - k) * polynomial[k]
    radius = abs(1.0 + root)
    turn = ((1.0 + root) * derivative).conjugate() * (
        1.0 / (radius * abs(derivative) ** 2 + 1e-300)
    )
    for i in range(n):
        for j in range(n):
            entry = 0.0j
            for k in range(n):
                entry = entry * root + adjugate[k, j, i]
            slopes[i, j] = (entry * turn).real
    return radius, slopes


@kernel
def _radius_adjoint(matrix: Array, radius: float, slopes: Array, g_radius: float) -> Array:
    out = slopes.copy()
    for i in range(len(out)):
        for j in range(len(out)):
            out[i, j] *= g_radius
    return out


class SpectralRadius(KernelOp):
    signature = "(size,size)->(),(size,size)"
    forward, backward = _radius, _radius_adjoint


class InsideUnitCircle(Transform):
    """Scale a matrix so that its spectral radius r becomes 1 - width softplus((1 - r) / width).

    A posterior that presses against a unit root then has a tail, and no wall for a trajectory to
    hit. Each ray from zero maps to itself, which gives the Jacobian.
    """

    name = "stable"

    def __init__(self, width: float) -> None:
        self.width = width

    def _parts(self, value: Tensor) -> tuple[Tensor, Tensor]:
        radius = SpectralRadius()(value)[0]
        excess = (radius - 1.0) / self.width
        return excess, (1.0 - self.width * pt.softplus(-excess)) / radius

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        radius = SpectralRadius()(value)[0]
        return value * (1.0 - self.width * pt.log(-pt.expm1((radius - 1.0) / self.width)) / radius)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value * self._parts(value)[1]

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        excess, scale = self._parts(value)
        return (value.shape[0] ** 2 - 1) * pt.log(scale) - pt.softplus(excess)
