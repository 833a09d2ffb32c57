"""Scenarios for a VAR of 20 series and 12 lags, 60 months ahead, beside its plain forecast.

Run as python benchmarks/scenarios.py [DRAWS], with 6,000 draws by default.
"""

import resource
import sys
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd

import termzoo as tz

SERIES, LAGS, HORIZON = 20, 12, 60

if __name__ == "__main__":
    walks = np.random.default_rng(1).normal(size=(480, SERIES)).cumsum(axis=0)
    dates = pd.date_range(end="2025-06-30", periods=len(walks), freq="ME")
    data = pd.DataFrame(walks - walks[-1], dates).add_prefix("x")
    model = tz.MinnesotaVAR(data, LAGS, "constant", tightness=1)
    draws = int(sys.argv[1]) if sys.argv[1:] else 6000
    idata = model.fit(
        draws, chains=1, random_seed=1, progressbar=False, compute_convergence_checks=False
    )
    given = partial(model.conditional_forecast, idata, horizon=HORIZON)
    jobs = {
        "forecast": partial(model.forecast, idata, HORIZON),
        "12 values and a range": partial(
            given, [{"x0": [0.0] * 12}, tz.Condition("x1", over=2026, lower=0)]
        ),
        "60 ranges": partial(given, tz.Condition("x0", at=range(1, HORIZON + 1), lower=-5)),
        "60 values, one shock": partial(given, {"x0": [0.0] * HORIZON}, shocks="x0"),
    }
    warnings.simplefilter("ignore", tz.ModelWarning)
    model.forecast(idata.isel(draw=[0]), 1)  # so that compiling is not timed
    for name, job in jobs.items():
        start = time.process_time()
        job()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{name:24}{time.process_time() - start:7.1f} s, peak so far {peak:6.0f} MB", flush=True
        )
