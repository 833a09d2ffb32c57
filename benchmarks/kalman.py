"""The Kalman likelihood with its gradient, beside pymc-extras and statsmodels.

The system has three factors and seven yields. The 17 parameters are the factors' persistences and
shock sds, the seven noise sds, and four entries of the loadings.
"""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from measure import paper_yields, peak_megabytes, seconds_each, tenfold
from pymc_extras.statespace.filters import StandardFilter
from statsmodels.tsa.statespace.mlemodel import MLEModel

import termzoo as tz

yields = paper_yields()
y = np.ascontiguousarray(yields - yields.mean())
LOADINGS = np.linalg.svd(y, full_matrices=False)[2][:3].T
BASIS = np.eye(21)[[3, 7, 11, 18]]
theta = np.r_[0.98, 0.95, 0.85, 0.7, 0.2, 0.1, np.full(7, 0.05), np.zeros(4)]


def system(p, backend):
    loadings = LOADINGS + (p[13:] @ BASIS).reshape((7, 3))
    return loadings, p[6:13] ** 2, backend.diag(p[:3]), backend.diag(p[3:6] ** 2)


def compiled(likelihood, data):
    p = pt.tensor(shape=(17,))
    total = likelihood(pt.as_tensor(data), *system(p, pt)).sum()
    function = pytensor.function(
        [p], [total, pytensor.grad(total, p)], mode="NUMBA", trust_input=True
    )
    return lambda: function(theta)


def ours(data, Z, h, A, Q):
    start = {"initial_mean": np.zeros(3), "initial_covariance": np.eye(3)}
    model = tz.ops.StateSpace.dist(
        loadings=Z, noise_variance=h, transition=A, state_covariance=Q, steps=data.shape[0], **start
    )
    return pm.logp(model, data)


def extras(data, Z, h, A, Q):
    shaped = [
        pt.specify_shape(x, s)
        for x, s in (
            (A, (3, 3)),
            (Z, (7, 3)),
            (pt.eye(3), (3, 3)),
            (pt.diag(h), (7, 7)),
            (Q, (3, 3)),
        )
    ]
    start = pt.zeros(3), pt.specify_shape(pt.eye(3), (3, 3)), pt.zeros(3), pt.zeros(7)
    terms = StandardFilter().build_graph(data, *start, *shaped, cov_jitter=0.0)[-1]
    return terms - 3 * np.log(2 * np.pi)  # it counts the constant once a date, not once a series


class Statsmodels(MLEModel):
    def __init__(self):
        super().__init__(y, k_states=3)
        self["selection"] = np.eye(3)
        self.initialize_known(np.zeros(3), np.eye(3))

    def update(self, params, **options):
        Z, h, A, Q = system(super().update(params, **options), np)
        self["design"], self["obs_cov"], self["transition"], self["state_cov"] = Z, np.diag(h), A, Q


def with_series(count):
    """The same factors, seen through some maturities that are spread along the curve."""
    rng = np.random.default_rng(1)
    loadings = np.array([np.interp(np.linspace(0, 6, count), range(7), z) for z in LOADINGS.T]).T
    data = y @ LOADINGS @ loadings.T + 0.05 * rng.normal(size=(len(y), count))
    p = pt.tensor(shape=(6 + 4 * count,))
    Z, h = p[6 + count :].reshape((count, 3)), p[6 : 6 + count] ** 2
    total = ours(pt.as_tensor(data), Z, h, pt.diag(p[:3]), pt.diag(p[3:6] ** 2)).sum()
    outputs = [total, pytensor.grad(total, p)]
    function = pytensor.function([p], outputs, mode="NUMBA", trust_input=True)
    values = np.r_[theta[:6], np.full(count, 0.05), loadings.ravel()]
    return lambda: function(values)


reference = Statsmodels()
calls = {
    "termzoo": compiled(ours, y),
    "termzoo, 10 x dates": compiled(ours, np.ascontiguousarray(tenfold(yields - yields.mean()))),
}
for call in calls.values():
    call()
print(f"peak memory {peak_megabytes():.0f} MB, imports included")
calls["pymc-extras"] = compiled(extras, y)
calls["statsmodels"] = lambda: (reference.loglike(theta), reference.score(theta))
value, gradient = (np.array(x) for x in calls["termzoo"]())
for name in ("pymc-extras", "statsmodels"):
    other_value, other_gradient = calls[name]()
    gap = np.abs(other_gradient - gradient).max() / np.abs(gradient).max()
    print(
        f"{name}: relative gap in the value {abs(other_value / value - 1):.0e}, in the gradient {gap:.0e}"
    )
times = seconds_each(calls)
for name, seconds in times.items():
    print(f"{name:22}{1e3 * seconds:8.3f} ms{seconds / times['termzoo']:8.1f} x")
few, many = seconds_each({count: with_series(count) for count in (7, 120)}).values()
print(f"with every loading free, 120 maturities cost {many / few:.1f} times what seven do")
