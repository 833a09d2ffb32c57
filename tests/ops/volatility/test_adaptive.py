import numpy as np
import pymc as pm
import pytest
from scipy import stats

import termzoo as tz
from support.forward_rates import adaptive_terms
from support.gradients import check_gradient
from termzoo.ops.linalg import quick_log
from termzoo.ops.volatility import LAST, VARIANCE, AdaptiveDensity, filter_shocks

RNG = np.random.default_rng(1)
X, MULTIPLIER = RNG.normal(size=(25, 3)), RNG.uniform(0.3, 1.5, (25, 3))
LAW = {
    "links": [(2, 0), (1, 0), (1, 2)],
    "loadings": np.array([0.5, -0.3, 0.8]),
    "scale": np.array([1.0, 0.4, 0.7]),
    "persistence": np.array([0.3, -0.2, 0.1]),
    "dof": np.array([3.5, 6.0, 40.0]),
    "floor": np.array([0.1, 0.2, 0.3]),
    "weights": np.array([0.5, 0.3, 0.2]),
    "rates": np.array([0.3, 0.05]),
}
PACKED = (
    LAW["loadings"],
    np.array([LAW[name] for name in ("scale", "persistence", "dof", "floor")]),
    np.append(LAW["weights"], LAW["rates"]),
    np.array(LAW["links"], dtype=float),
)


def terms(x, **changes):
    shocks = tz.ops.AdaptiveShocks.dist(multiplier=MULTIPLIER, **LAW | changes)
    return pm.logp(shocks, x).eval(mode="FAST_COMPILE")


def test_the_density():
    np.testing.assert_allclose(terms(X), adaptive_terms(X, MULTIPLIER, **LAW), rtol=1e-11)


@pytest.mark.parametrize("dof", [999.0, 1001.0, 1e7, 1e17])
def test_many_degrees_of_freedom_lose_no_precision(dof):
    expected = adaptive_terms(X, MULTIPLIER, **LAW | {"dof": dof})
    np.testing.assert_allclose(terms(X, dof=dof), expected, rtol=1e-8)


def test_the_gradient():
    check_gradient(
        lambda *inputs: AdaptiveDensity()(*inputs, PACKED[3])[0], [X.T, MULTIPLIER.T, *PACKED[:3]]
    )


def test_simulations_follow_the_density():
    multiplier = np.tile(MULTIPLIER, (200, 1))
    shocks = tz.ops.AdaptiveShocks.dist(multiplier=multiplier, **LAW)
    x = pm.draw(shocks, random_seed=1, mode="FAST_COMPILE")
    states = filter_shocks(x.T.copy(), multiplier.T.copy(), *PACKED)[1]
    own = states[LAST].T[1:] - LAW["persistence"] * states[LAST].T[:-1]
    z = own / np.sqrt(states[VARIANCE].T[:-1] * (1 - 2 / LAW["dof"]))
    uniform = stats.t.cdf(z, LAW["dof"])
    assert stats.kstest(uniform, "uniform").pvalue.min() > 0.001
    assert np.abs(np.corrcoef(uniform[1:].T, uniform[:-1].T) - np.eye(6)).max() < 0.06


def test_it_needs_no_links_and_takes_its_length_from_the_data():
    plain = {name: LAW[name] for name in ("scale", "dof", "weights", "rates")}
    with pm.Model() as model:
        tz.ops.AdaptiveShocks("x", observed=X, **plain)
    expected = adaptive_terms(X, 1 + 0 * X, [], [], persistence=0, floor=0, **plain).sum()
    assert model.compile_logp(mode="FAST_COMPILE")({}) == pytest.approx(expected)


def test_bad_links_are_refused():
    with pytest.raises(ValueError, match="own links before"):
        terms(X, links=[(1, 2), (1, 0), (2, 0)])
    with pytest.raises(ValueError, match="positions among the series"):
        terms(X, links=[(2, 0), (1, 0), (1, 3)])


def test_the_quick_log():
    values = np.append(np.exp(RNG.uniform(-700, 700, 500)), 1 + RNG.normal(0, 0.2, 500))
    np.testing.assert_allclose([quick_log(x) for x in values], np.log(values), rtol=1e-14)
    assert np.isnan([quick_log(x) for x in (0.0, -1.0, np.inf, np.nan)]).all()
