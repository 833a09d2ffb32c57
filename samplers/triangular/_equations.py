"""The algebra of a triangular VAR's equations, on moment matrices.

With B the coefficients and a(i) the i-th row of A, equation i regresses y(i) on the regressors x,
with slopes B a(i), and on the earlier series, with their loadings. If B's prior has the covariance
inv(A) D inv(A)' ⊗ inv(Mxx), those slopes are normal given a(i) alone. So the equations are
independent both before and after the data, and drawing them one by one is exact (Chan 2022).

Under a prior that is independent across B's columns they would not be, and the draws of Carriero,
Clark and Marcellino (2019) then need the correction of Carriero, Chan, Clark and Marcellino (2022).

The matrices may have hundreds of rows, so this uses BLAS. Only lower triangles are filled.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.blas import dsyrk, dtrsv
from scipy.linalg.lapack import dpotrf

from termzoo.ops.compiler import Array


class Posterior(NamedTuple):
    """Each equation's Cholesky factor, and the log likelihood with all slopes integrated out."""

    factors: list[Array]
    log_marginal: float
    slot: int = 0  # which of two sets of work arrays holds the factors


class Workspace:
    """Arrays that are kept from sweep to sweep. Fresh memory would double a large VAR's time."""

    def __init__(self) -> None:
        self._arrays: dict[Hashable, Array] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {"_arrays": {}}

    def __call__(self, key: Hashable, rows: int, columns: int) -> Array:
        """Give a matrix in Fortran's order, which the next call with that key overwrites."""
        if len(self._arrays.get(key, ())) < rows * columns:
            self._arrays[key] = np.zeros(rows * columns)
        return self._arrays[key][: rows * columns].reshape(columns, rows).T


class Equations:
    """What the data and the loadings' prior say, to which the coefficients' prior is yet to be added.

    Parameters
    ----------
    rows : (dates, regressors + series).
    weights : (dates, series) the precisions of the own shocks.
    whitener : A, if it is known.
    mean, sd : or else the loadings' normal prior.
    """

    def __init__(
        self,
        rows: Array,
        weights: Array,
        whitener: Array | None,
        mean: Array,
        sd: Array,
        work: Workspace,
    ) -> None:
        self._count, self._whitener = weights.shape[1], whitener
        k = self._regressors = rows.shape[1] - self._count
        self._moments, self._work = [], work
        for i, scale in enumerate(np.sqrt(weights.T)):
            size = k + 1 + (i if whitener is None else 0)
            scaled = np.multiply(rows.T[:size], scale, out=work("scaled", size, len(rows)))
            if whitener is not None:
                scaled[k] = rows[:, k:] @ whitener[i] * scale
            moments = dsyrk(1.0, scaled, c=work(("data", i), size, size), lower=1, overwrite_c=1)
            if whitener is None and i:
                links = slice(i * (i - 1) // 2, i * (i + 1) // 2)
                artificial = np.column_stack([np.eye(i), mean[links]]) / sd[links, None]
                moments[k:, k:] += artificial.T @ artificial
            self._moments.append(moments)

    def _centred(self, moments: Array) -> tuple[Array, float]:
        """Give the prior's moments less their residual squares, and half the log of det Mxx."""
        k, (centred, lower) = self._regressors, (self._work(x, *moments.shape) for x in range(2))
        centred[:] = lower[:] = moments.T
        lower, failed = dpotrf(lower, lower=1, overwrite_a=1, clean=0)
        centred[k:, k:] = lower[k:, :k] @ lower[k:, :k].T
        return centred, np.nan if failed else np.log(lower.diagonal()[:k]).sum()

    def _share(self, prior: Array, i: int) -> Array:
        """Give the part of the prior's moments that belongs to an equation."""
        k = self._regressors
        if self._whitener is None:
            return prior[: k + i + 1, : k + i + 1]
        part, row = prior[: k + 1, : k + 1].copy(order="F"), self._whitener[i]
        part[k, :k], part[k, k] = row @ prior[k:, :k], row @ prior[k:, k:] @ row
        return part

    def posterior(
        self, moments: Array | None = None, variances: Array | None = None, slot: int = 0
    ) -> Posterior:
        """Add the prior's ``moments`` and the diagonal of D, unless there are no regressors.

        The log likelihood omits what does not depend on the moments, and is NaN on failure. The
        result overwrites the last one in that ``slot``.
        """
        prior, volume = (None, 0.0) if moments is None else self._centred(moments)
        factors, total = [], self._count * volume
        for i, data in enumerate(self._moments):
            summed = self._work(("factor", slot, i), *data.shape)
            if prior is None or variances is None:
                summed[:] = data
            else:
                np.multiply(self._share(prior, i), 1.0 / variances[i], out=summed)
                summed += data
            lower, failed = dpotrf(summed, lower=1, overwrite_a=1, clean=0)
            if failed:
                return Posterior([], np.nan)
            total -= np.log(lower.diagonal()[:-1]).sum() + 0.5 * lower[-1, -1] ** 2
            factors.append(lower)
        return Posterior(factors, total, slot)

    def draw(self, rng: np.random.Generator, posterior: Posterior) -> tuple[Array, Array]:
        """Give the (regressors, series) coefficients B, and the loadings."""
        k, by_series = self._regressors, np.empty((self._count, self._regressors))
        loadings = []
        for i, lower in enumerate(posterior.factors):
            # Ending on -1 solves Lxx' slopes = Lyx' + noise, with no copy of Lxx.
            noise = np.append(rng.standard_normal(len(lower) - 1), -lower[-1, -1])
            slopes = dtrsv(lower, noise, lower=1, trans=1)[:-1]
            loadings.append(slopes[k:] if self._whitener is None else -self._whitener[i, :i])
            by_series[i] = slopes[:k] + loadings[-1] @ by_series[:i]
        return by_series.T.copy(), np.concatenate(loadings)
