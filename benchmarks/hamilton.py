"""The regime-switching likelihood with its gradient, beside statsmodels.

Hamilton's model of output growth: four lags, two regimes, a common variance, 131 dates.
"""

import time

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
from measure import peak_megabytes, seconds_each
from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression
from statsmodels.tsa.regime_switching.tests.test_markov_autoregression import rgnp

import termzoo as tz

growth = np.array(rgnp)
theta = np.array([0.7, 0.1, -0.3, 1.1, 0.6, 0.05, -0.05, -0.2, -0.2])  # in statsmodels' order


def ours(y):
    p = pt.tensor(shape=(9,))
    model = tz.ops.MarkovSwitchingAR.dist(
        transition=pt.stack([p[:2], 1 - p[:2]], axis=1),
        mean=p[2:4],
        sd=pt.sqrt(p[4]),
        ar=p[5:],
        initial=y[:4],
        steps=len(y) - 4,
    )
    total = pm.logp(model, y[4:]).sum()
    function = pytensor.function(
        [p], [total, pytensor.grad(total, p)], mode="NUMBA", trust_input=True
    )
    return lambda: function(theta)


reference = MarkovAutoregression(growth, 2, order=4, switching_ar=False)
calls = {
    "termzoo": ours(growth),
    "termzoo, 10 x dates": ours(np.tile(growth, 10)),
    "statsmodels": lambda: (reference.loglike(theta), reference.score(theta)),
}
(value, gradient), (other_value, other_gradient) = calls["termzoo"](), calls["statsmodels"]()
print(
    f"gap in the value {abs(value - other_value):.0e}, "
    f"in the gradient {abs(gradient - other_gradient).max():.0e}"
)
times = seconds_each(calls)
for name, seconds in times.items():
    print(f"{name:22}{1e3 * seconds:8.3f} ms{seconds / times['termzoo']:8.1f} x")

rates = tz.data.load("us_rates").loc["1962":"1987-07", ["TB3MS", "GS10"]].iloc[::3].diff().dropna()
longer = pd.concat([rates] * 10, ignore_index=True)
for name, model in {
    "RegimeSwitchingAR": tz.RegimeSwitchingAR(tz.data.load("hamilton_1988")["short"]),
    "RegimeSwitchingVAR": tz.RegimeSwitchingVAR(rates, lags=1),
    "the same, 10 x dates": tz.RegimeSwitchingVAR(longer, lags=1),
}.items():
    options = {"cores": 1, "random_seed": 1, "progressbar": False}
    model.fit(2, tune=2, chains=1, compute_convergence_checks=False, **options)
    start, found = time.process_time(), model.fit(**options).posterior.attrs
    print(
        f"{name}: default fit {time.process_time() - start:.1f} s, ESS {found['min_ess_bulk']:.0f}"
    )
print(f"peak memory {peak_megabytes():.0f} MB, imports included")
