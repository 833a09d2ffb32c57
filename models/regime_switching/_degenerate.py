"""Telling a proper maximum of the likelihood from one where a regime fits a few dates exactly."""

from collections.abc import Callable, Iterable

import numpy as np
import scipy

from termzoo.data.core import warn
from termzoo.models.core import MLEResult, ModelWarning
from termzoo.models.regime_switching._process import Process
from termzoo.ops.compiler import Array

# The least sd of a regime's shocks, in any direction, as a share of that over all dates.
_NARROW, _SINGULAR = 0.1, 1e-4
_DATES_EACH = 5  # a regime is small with fewer dates for each series and each regressor of its own


def degeneracy(process: Process, dates: Array, covariance: Array) -> str | None:
    """Say what is wrong with regimes that hold so many expected dates and have these covariances."""
    own = 1 + process.count * process.lags * ("ar" in process.switching)
    pooled = np.average(covariance, axis=0, weights=dates)
    for regime, (held, matrix) in enumerate(zip(dates, covariance, strict=True)):
        try:
            share = np.sqrt(max(scipy.linalg.eigvalsh(matrix, pooled)[0], 0.0))
        except ValueError:  # even the pooled matrix is singular
            share = 0.0
        if share < (_NARROW if held < _DATES_EACH * (process.count + own) else _SINGULAR):
            what = "its shock" if process.count == 1 else "a combination of its shocks"
            return (
                f"regime {regime} holds about {held:.0f} dates, and {what} has {share:.1g} of "
                "the usual sd"
            )
    return None


def from_first_proper(
    maxima: Iterable[MLEResult], flaw: Callable[[MLEResult], str | None]
) -> list[MLEResult]:
    """Pass over the highest maxima while they are degenerate, unless all are, and say so."""
    found = list(maxima)
    if (fault := flaw(found[0])) is None:
        return found
    first = next((i for i in range(1, len(found)) if flaw(found[i]) is None), 0)
    outcome = (
        f"It was passed over for a proper maximum of {found[first].loglike:.2f}."
        if first
        else "No proper maximum was found, so these estimates mean little."
    )
    warn(
        f"The highest log likelihood found, {found[0].loglike:.2f}, is degenerate: {fault}. "
        f"{outcome} Use fewer regimes, leave 'variance' out of switching, or use fit, whose priors "
        "keep variances from zero.",
        ModelWarning,
    )
    return found[first:]
