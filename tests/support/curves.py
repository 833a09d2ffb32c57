"""Small yield samples and short fits."""

import termzoo as tz

QUICK = {"progressbar": False, "compute_convergence_checks": False, "random_seed": 1, "cores": 1}


def short_sample():
    return tz.data.load("us_yields").loc["1990":"1999"]


def tiny_sample():
    """Two yields for three years, shifted so that some are negative."""
    return tz.data.load("us_yields").loc["1988":"1990", [3, 120]] - 8.0


def quick_fit(model, draws=100, **options):
    return model.fit(draws, **{"tune": 100, "chains": 1} | QUICK | options)
