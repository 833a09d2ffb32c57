"""From predictive draws and an outcome to the few numbers that a backtest keeps."""

from typing import Any

import numpy as np
import scipy
from scipy import special

from termzoo.ops.compiler import Array

QUANTILES = np.round(np.arange(0.005, 1.0, 0.01), 3)  # the middles of 100 equal slices


def ensemble_crps(actual: Array, points: Array, **options: Any) -> Array:
    import scoringrules  # here, because it compiles for three seconds as it is imported

    return scoringrules.crps_ensemble(actual, points, backend="numpy", **options)


def _mixture_log_density(actual: Array, means: Array, sds: Array) -> Array:
    return special.logsumexp(scipy.stats.norm.logpdf(actual, means, sds), axis=0) - np.log(
        len(means)
    )


def summarise(paths: Array, means: Array, sds: Array, actual: Array) -> dict[str, Array]:
    """Score draws (draws, ...) and the normals that they came from against outcomes (...).

    An outcome that is not yet known is NaN, and so are its scores.
    """
    bandwidth = (4.0 / (3.0 * len(paths))) ** 0.2 * paths.std(axis=0, ddof=1)  # Silverman's rule
    with np.errstate(invalid="ignore"):
        return {
            "mean": means.mean(axis=0),
            "sd": np.sqrt(means.var(axis=0) + (sds**2).mean(axis=0)),
            "quantiles": np.moveaxis(np.quantile(paths, QUANTILES, axis=0), 0, -1).astype(
                np.float32
            ),
            "log_score": _mixture_log_density(actual, means, sds),
            "kernel_log_score": _mixture_log_density(actual, paths, bandwidth),
            "crps": ensemble_crps(actual, paths, m_axis=0, estimator="pwm"),
            "pit": special.ndtr((actual - means) / sds).mean(axis=0),
        }
