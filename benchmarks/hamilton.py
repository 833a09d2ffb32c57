"""The regime-switching likelihood with its gradient, beside statsmodels.

Hamilton's model of output growth: four lags, two regimes, a common variance, 131 dates.
"""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from measure import peak_megabytes, seconds_each, timed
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

model = tz.RegimeSwitchingAR(tz.data.load("hamilton_1988")["short"])
idata, seconds = timed(lambda: model.fit(cores=1, random_seed=1, progressbar=False))
print(
    f"default fit, short rate: {seconds:.1f} s, least ESS {idata.posterior.attrs['min_ess_bulk']:.0f}"
)
print(f"peak memory {peak_megabytes():.0f} MB, imports included")
