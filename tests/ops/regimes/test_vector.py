"""The switching VAR against a sum over every path of regimes."""

import itertools

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special, stats

from support.gradients import assert_moments, check_gradient, random_covariance
from termzoo import ops
from termzoo.ops.compiler import PointFunction, evaluate
from termzoo.ops.regimes import AscendingFirst, AscendingProducts, forecast_switching
from termzoo.ops.regimes._vector_kernels import vector_densities

DATES, SERIES = 4, 3


class Problem:
    def __init__(self, regimes, lags, level):
        rng = np.random.default_rng(regimes)
        self.lags, self.memory = lags, max(lags, 1) if level == "mean" else 1
        self.y = rng.normal(size=(DATES, SERIES))
        self.process = {
            "initial": rng.normal(size=(lags, SERIES)),
            level: rng.normal(size=(regimes, SERIES)),
            "ar": 0.4 * rng.normal(size=(regimes, lags, SERIES, SERIES)),
            "covariance": np.array([random_covariance(rng, SERIES) for _ in range(regimes)]),
        }
        self.chain = {
            "transition": rng.dirichlet(np.full(regimes, 2), (1, regimes)),
            "initial_probabilities": rng.dirichlet(np.ones(regimes)),
        }
        zeros = np.zeros((regimes, SERIES))
        self.levels = self.process.get("mean", zeros), self.process.get("intercept", zeros)
        self.paths = np.array(list(itertools.product(range(regimes), repeat=self.memory + DATES)))

    def shocks(self, y, path):
        """Give the (dates, series) shocks, if the last dates of ``path`` go with those of y."""
        (mean, intercept), ar = self.levels, self.process["ar"]
        whole = np.vstack([self.process["initial"], y])
        path = np.r_[np.zeros(self.lags, int), path][-len(whole) :]
        gaps = whole - mean[path]
        return np.array(
            [
                gaps[t]
                - intercept[path[t]]
                - sum(ar[path[t], j] @ gaps[t - j - 1] for j in range(self.lags))
                for t in range(self.lags, len(whole))
            ]
        )

    def log_joints(self):
        """Give (paths, dates): the density of the path and of the data so far."""
        transition, start = self.chain.values()
        moves = np.log(transition[0, self.paths[:, :-1], self.paths[:, 1:]]).sum(1)
        shocks = np.array([self.shocks(self.y, path) for path in self.paths])
        laws = [stats.multivariate_normal(cov=each) for each in self.process["covariance"]]
        terms = np.choose(self.paths[:, self.memory :], [law.logpdf(shocks) for law in laws])
        return (np.log(start[self.paths[:, 0]]) + moves)[:, None] + terms.cumsum(1)


@pytest.mark.parametrize(
    "problem", [(2, 2, "mean"), (3, 2, "mean"), (3, 2, "intercept"), (2, 0, "mean")], ids=str
)
@pytest.mark.parametrize("outlier", [0, 500])
def test_likelihood_sums_over_paths(problem, outlier):
    problem = Problem(*problem)
    problem.y[1, 0] += outlier
    law = ops.MarkovSwitchingVAR.dist(**problem.process, **problem.chain, steps=DATES)
    np.testing.assert_allclose(
        evaluate(pm.logp(law, problem.y)).cumsum(),
        special.logsumexp(problem.log_joints(), axis=0),
        rtol=1e-10,
    )


def test_a_covariance_that_is_not_positive_has_no_density():
    problem = Problem(2, 1, "mean")
    problem.process["covariance"][1] *= -1
    law = ops.MarkovSwitchingVAR.dist(**problem.process, **problem.chain, steps=DATES)
    assert evaluate(pm.logp(law, problem.y).sum()) == -np.inf


def test_gradient_of_the_likelihood():
    problem = Problem(3, 2, "mean")
    named = problem.process | problem.chain | {"intercept": np.ones((3, SERIES))}

    def density(y, *values):
        arguments = dict(zip(named, values, strict=True))
        return pm.logp(ops.MarkovSwitchingVAR.dist(**arguments, steps=DATES), y)

    check_gradient(density, [problem.y, *named.values()])


@pytest.mark.parametrize("problem", [(2, 2, "mean"), (2, 3, "intercept"), (2, 0, "mean")], ids=str)
def test_forecasts_equal_the_sum_over_paths(problem):
    """Forecast from the first date of the sample, and then score its second."""
    problem, rng = Problem(*problem), np.random.default_rng(1)
    p, joints = problem.process, problem.log_joints()
    parameters = *problem.levels, p["ar"], p["covariance"]
    past = vector_densities(problem.y[:1], p["initial"], *parameters, float(problem.memory))[0]
    recent, following = np.vstack([p["initial"], problem.y[:1]])[1:], problem.chain["transition"][0]
    arguments = past, *problem.chain.values(), following, recent, *parameters, DATES - 1
    y, mean, sd, regimes, probabilities = map(
        np.array, zip(*(forecast_switching(rng, *arguments) for _ in range(6000)), strict=True)
    )
    weights = special.softmax(joints[:, 0])
    np.testing.assert_allclose(probabilities[0, :, 1], weights @ problem.paths[:, 1 - DATES :])
    assert_moments(((y - mean) / sd).reshape(len(y), -1)[:, -1:], 0, np.eye(1))

    # Shocks are affine in the later data, so each path implies a normal law for those data.
    first, second, size = 0, 0, y[0].size
    for weight, path in zip(weights, problem.paths, strict=True):
        trials = np.vstack([np.zeros(size), np.eye(size)]).reshape(-1, *y[0].shape)
        shocks = [problem.shocks(np.vstack([problem.y[:1], x]), path)[1:].ravel() for x in trials]
        loadings = np.linalg.inv((np.array(shocks[1:]) - shocks[0]).T)
        blocks = np.einsum("st,sij->sitj", np.eye(DATES - 1), p["covariance"][path[1 - DATES :]])
        centre, spread = -loadings @ shocks[0], loadings @ blocks.reshape(size, size) @ loadings.T
        first, second = (
            first + weight * centre,
            second + weight * (spread + np.outer(centre, centre)),
        )
        same = (regimes == path[1 - DATES :]).all(axis=1)
        assert np.allclose(sd[same].reshape(-1, size), np.sqrt(np.diag(spread)))
    assert_moments(y.reshape(len(y), -1), first, second - np.outer(first, first))


@pytest.mark.parametrize("transform", [AscendingFirst(), AscendingProducts()], ids=["first", "all"])
def test_the_transforms_that_label_regimes(transform):
    x, free = pt.tensor(shape=(3, 2)), np.random.default_rng(1).normal(size=(3, 2))
    natural = transform.backward(x)
    function = PointFunction([natural, transform.forward(natural), transform.log_jac_det(x)], [x])
    value, again, volume = map(np.array, function({}, free))
    np.testing.assert_allclose(again, free)
    ordered = value[:, 0] if isinstance(transform, AscendingFirst) else value.prod(axis=1)
    assert (np.diff(ordered) > 0).all()
    steps = 1e-7 * np.eye(6).reshape(6, 3, 2)
    jacobian = [(function({}, free + step)[0] - value).ravel() / 1e-7 for step in steps]
    assert np.linalg.slogdet(jacobian)[1] == pytest.approx(volume, abs=1e-5)
