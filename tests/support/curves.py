"""Small yield samples and short fits."""

import termzoo as tz

QUICK = {"progressbar": False, "compute_convergence_checks": False, "random_seed": 1, "cores": 1}


def short_sample():
    return tz.data.load("us_yields").loc["1990":"1999"]


def quick_fit(model, draws=100, **options):
    return model.fit(draws, **{"tune": 100, "chains": 1} | QUICK | options)
