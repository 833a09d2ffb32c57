"""A weighted sum of the powers of a matrix, applied to a vector."""

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel


@kernel
def _weighted_powers(a: Array, x: Array, weights: Array) -> tuple[Array, Array]:
    """Give the sum of weights[k] A^k x, and each A^k x."""
    total, terms = np.zeros(len(x)), np.zeros((len(weights), len(x)))
    for k in range(len(weights)):
        for i in range(len(x)):
            for j in range(len(x) if k else 0):
                terms[k, i] += a[i, j] * terms[k - 1, j]
            terms[k, i] += 0.0 if k else x[i]
            total[i] += weights[k] * terms[k, i]
    return total, terms


@kernel
def _weighted_powers_adjoint(
    a: Array, x: Array, weights: Array, total: Array, terms: Array, d_total: Array
) -> tuple[Array, Array, Array]:
    d_a, d_terms, d_weights = (
        np.zeros(a.shape),
        np.zeros((len(terms) + 1, len(x))),
        np.zeros(len(terms)),
    )
    for k in range(len(weights) - 1, -1, -1):
        for j in range(len(x)):
            d_weights[k] += d_total[j] * terms[k, j]
            d_terms[k, j] = weights[k] * d_total[j]
            for i in range(len(x)):
                d_terms[k, j] += a[i, j] * d_terms[k + 1, i]
                d_a[i, j] += d_terms[k + 1, i] * terms[k, j]
    return d_a, d_terms[0].copy(), d_weights


class WeightedPowers(KernelOp):
    signature = "(size,size),(size),(terms)->(size),(terms,size)"
    forward, backward = _weighted_powers, _weighted_powers_adjoint
