"""Small yield samples, short fits, and checks of their posteriors."""

import arviz as az
import numpy as np
import xarray as xr

import termzoo as tz
from termzoo.ops.compiler import evaluate

QUICK = {"progressbar": False, "compute_convergence_checks": False, "random_seed": 1, "cores": 1}


def short_sample():
    return tz.data.load("us_yields").loc["1990":"1999"]


def tiny_sample():
    """Two yields for three years, shifted so that some are negative."""
    return tz.data.load("us_yields").loc["1988":"1990", [3, 120]] - 8.0


def quick_fit(model, draws=100, **options):
    return model.fit(draws, **{"tune": 100, "chains": 1} | QUICK | options)


def assert_follows(idata, priors):
    for name, prior in priors.items():
        draws = idata.posterior[name]
        centre = np.broadcast_to(evaluate(prior), draws.shape[2:])
        np.testing.assert_allclose(draws.mean(("chain", "draw")), centre, rtol=0.03, err_msg=name)
        assert (draws.std(("chain", "draw")) > 0).all()


def assert_same_posterior(first, second):
    """Hold all means and sds to four Monte Carlo standard errors."""
    draws = ("chain", "draw")
    for method, statistic in (("mean", xr.Dataset.mean), ("sd", xr.Dataset.std)):
        error = np.hypot(az.mcse(first, method=method), az.mcse(second, method=method))
        z = abs(statistic(first, draws) - statistic(second, draws)) / error
        assert z.max().to_dataarray().max() < 4
