"""The Hamilton filter against a sum over every path of regimes."""

import itertools

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

from support.gradients import assert_moments, check_gradient
from termzoo import InputError, ops
from termzoo.ops.bonds import WeightedPowers
from termzoo.ops.compiler import evaluate
from termzoo.ops.regimes import draw_regimes, forecast_switching, smooth_regimes
from termzoo.ops.regimes._hamilton import hamilton_filter
from termzoo.ops.regimes._switching_kernels import joint_densities

DATES, LAGS = 4, 2


class Problem:
    def __init__(self, regimes, level):
        rng = np.random.default_rng(regimes)
        self.regimes, self.memory = regimes, LAGS if level == "mean" else 1
        self.y = rng.normal(size=DATES)
        self.process = {
            "initial": rng.normal(size=LAGS),
            level: rng.normal(size=regimes),
            "ar": 0.4 * rng.normal(size=(regimes, LAGS)),
            "sd": rng.uniform(0.5, 2, regimes),
        }
        self.chain = {
            "transition": rng.dirichlet(np.full(regimes, 2), (self.memory + DATES, regimes)),
            "initial_probabilities": rng.dirichlet(np.ones(regimes)),
        }
        self.paths = np.array(list(itertools.product(range(regimes), repeat=self.memory + DATES)))
        zeros = np.zeros(regimes)
        self.levels = self.process.get("mean", zeros), self.process.get("intercept", zeros)

    def log_prior(self):
        steps = np.arange(1, self.paths.shape[1])
        moves = self.chain["transition"][steps, self.paths[:, :-1], self.paths[:, 1:]]
        return np.log(self.chain["initial_probabilities"][self.paths[:, 0]]) + np.log(moves).sum(1)

    def log_densities(self):
        """(paths, dates)"""
        (mean, intercept), y = self.levels, np.r_[self.process["initial"], self.y]
        paths = np.pad(self.paths, ((0, 0), (LAGS - self.memory, 0)))
        gaps, now = y - mean[paths], paths[:, LAGS:]
        centre = intercept[now] + sum(
            self.process["ar"][now, j] * gaps[:, LAGS - 1 - j : -1 - j] for j in range(LAGS)
        )
        return stats.norm.logpdf(gaps[:, LAGS:], centre, self.process["sd"][now])

    def posterior(self, dates=DATES):
        return special.softmax(self.log_prior() + self.log_densities()[:, :dates].sum(1))

    def densities(self):
        p = self.process
        return joint_densities(
            self.y, p["initial"], *self.levels, p["ar"], p["sd"], float(self.memory)
        )[0]

    def filtered(self):
        return hamilton_filter(self.densities(), *self.chain.values())[1:]

    def distribution(self):
        return ops.MarkovSwitchingAR.dist(**self.process, **self.chain, steps=DATES)


@pytest.fixture(params=[(2, "mean"), (3, "mean"), (3, "intercept")], ids=str)
def problem(request):
    return Problem(*request.param)


@pytest.mark.parametrize("outlier", [0, 50, 5000])
def test_likelihood_sums_over_paths(problem, outlier):
    problem.y[1] += outlier * problem.process["sd"].max()
    expected = special.logsumexp(
        problem.log_prior()[:, None] + problem.log_densities().cumsum(1), axis=0
    )
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(
        evaluate(pm.logp(problem.distribution(), problem.y)).cumsum(), expected, rtol=1e-11
    )


@pytest.mark.parametrize("lag", [0, 1, 3, 99])
def test_smoothers(problem, lag):
    ours = smooth_regimes(*problem.filtered(), problem.regimes, lag)
    for step, probabilities in enumerate(ours):
        weights = problem.posterior(max(step + lag + 1 - problem.memory, 0))
        np.testing.assert_allclose(
            probabilities, np.bincount(problem.paths[:, step], weights), atol=1e-12
        )


def test_backward_sampling_draws_paths_from_their_posterior():
    problem, rng = Problem(2, "mean"), np.random.default_rng(1)
    filtered = problem.filtered()
    draws = np.array([draw_regimes(rng, *filtered, 2) for _ in range(20_000)])
    counts = np.bincount(draws @ 2 ** np.arange(5, -1, -1), minlength=64)
    assert stats.chisquare(counts, 20_000 * problem.posterior()).pvalue > 1e-3


def test_densities_given_a_path(problem):
    path = problem.paths[37]
    chain = ops.MarkovChain.dist(**problem.chain, steps=len(path))
    series = ops.SwitchingAR.dist(**problem.process, path=path, regimes=problem.regimes)
    assert evaluate(pm.logp(chain, path)) == pytest.approx(problem.log_prior()[37])
    assert evaluate(pm.logp(chain, path + problem.regimes)) == -np.inf
    np.testing.assert_allclose(evaluate(pm.logp(series, problem.y)), problem.log_densities()[37])


def test_simulation_agrees_with_the_density():
    """Importance weights from the true density to a nearby one must average one."""
    problem, near = Problem(2, "mean"), Problem(2, "mean")
    near.process["sd"] = 0.9 * near.process["sd"]
    near.levels = near.levels[0] + 0.2, near.levels[1]
    weights = []
    for y in pm.draw(problem.distribution(), 5000, random_seed=1):
        problem.y = near.y = y
        ours, other = (
            hamilton_filter(p.densities(), *p.chain.values())[0].sum() for p in (problem, near)
        )
        weights.append(np.exp(other - ours))
    assert abs(np.mean(weights) - 1) < 4 * stats.sem(weights) < 0.04


def test_gradient_of_the_likelihood():
    problem = Problem(3, "mean")
    named = problem.process | problem.chain | {"intercept": np.ones(3)}

    def density(y, *values):
        return pm.logp(
            ops.MarkovSwitchingAR.dist(**dict(zip(named, values, strict=True)), steps=DATES), y
        )

    check_gradient(density, [problem.y, *named.values()])


def test_gradient_of_the_filtered_probabilities_from_an_ergodic_start():
    problem = Problem(3, "mean")
    check_gradient(ops.hamilton_filter, [problem.densities(), problem.chain["transition"][0]])


def test_the_default_start_is_ergodic():
    transition = np.array([[0.9, 0.1], [0.3, 0.7]])
    filtered = evaluate(ops.hamilton_filter(np.zeros((3, 4)), transition)[1])
    np.testing.assert_allclose(filtered.reshape(3, 2, 2).sum(2), [[0.75, 0.25]] * 3)


def test_forecast_equals_the_sum_over_paths():
    """Forecast the last two dates from the first two."""
    problem, rng = Problem(2, "mean"), np.random.default_rng(1)
    transition, start = problem.chain.values()
    transition[-1] = transition[-2]
    p, past = problem.process, problem.densities()[:2].copy()
    arguments = (
        past,
        transition[:4],
        start,
        transition[-1],
        problem.y[:2, None],
        *(level[:, None] for level in problem.levels),
        p["ar"][..., None, None],
        p["sd"][:, None, None] ** 2,
        2,
    )
    y, mean, sd, _, probabilities = map(
        np.array, zip(*(forecast_switching(rng, *arguments) for _ in range(10_000)), strict=True)
    )
    y, mean, sd = y[..., 0], mean[..., 0], sd[..., 0]
    np.testing.assert_allclose(probabilities[0, :, 1], problem.posterior(2) @ problem.paths[:, -2:])
    assert_moments((y - mean)[:, 1:] / sd[:, 1:], 0, np.eye(1))
    mixture = stats.norm.pdf(problem.y[2], mean[:, 0], sd[:, 0])
    expected = problem.posterior(2) @ np.exp(problem.log_densities()[:, 2])
    assert abs(mixture.mean() - expected) < 4 * stats.sem(mixture)


def test_weighted_powers():
    rng = np.random.default_rng(0)
    a, x, weights = 0.5 * rng.normal(size=(3, 3)), rng.normal(size=3), rng.random(5)
    expected = sum(w * np.linalg.matrix_power(a, k) @ x for k, w in enumerate(weights))
    np.testing.assert_allclose(evaluate(WeightedPowers()(a, x, weights)[0]), expected)
    check_gradient(lambda *v: WeightedPowers()(*v)[0], [a, x, weights])


def test_too_many_states_are_refused():
    with pytest.raises(InputError, match=r"2\^13 joint states, and the limit is 4096"):
        ops.MarkovSwitchingAR.dist(
            mean=0, ar=np.zeros(12), sd=1, transition=np.eye(2), initial=np.zeros(12), steps=5
        )
