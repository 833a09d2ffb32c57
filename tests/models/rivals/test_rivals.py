import numpy as np
import pymc as pm
import pytest
import xarray as xr

import termzoo as tz
from support.curves import assert_follows, quick_fit, short_sample
from termzoo.models import stacked
from termzoo.models.conjugate import lagged_rows
from termzoo.models.no_arbitrage._factors import estimate_factors
from termzoo.samplers.core import Density, Writer

YIELDS, DRAWS = short_sample(), ("chain", "draw")


def test_the_random_walk_has_the_inverse_wishart_posterior(tmp_path):
    model, changes = tz.RandomWalk(YIELDS), YIELDS.diff().dropna().to_numpy()
    idata = model.fit(random_seed=1, cores=1, progressbar=False)
    expected = (changes.T @ changes + np.diag((changes**2).mean(0))) / (len(changes) + 1)
    np.testing.assert_allclose(idata.posterior["covariance"].mean(DRAWS), expected, rtol=0.02)
    tz.save(idata, tmp_path / "fit.nc")
    loaded, draws = tz.load(tmp_path / "fit.nc")
    xr.testing.assert_equal(loaded.forecast(draws, 2), model.forecast(idata, 2))


def test_the_minnesota_prior_runs_from_least_squares_to_random_walks():
    def coefficients(tightness, **dummies):
        model = tz.MinnesotaVAR(
            YIELDS[[3, 120]], 2, "constant", tightness=tightness, priors=dummies
        )
        return quick_fit(model, 2000).posterior["coefficients"].mean(DRAWS).to_numpy()

    rows, off = (
        lagged_rows(YIELDS[[3, 120]].to_numpy(), 2),
        {"sum_of_coefficients": 1e-12, "initial_observation": 1e-12},
    )
    np.testing.assert_allclose(
        coefficients(1e-9, **off), np.linalg.lstsq(rows[:, :5], rows[:, 5:])[0], atol=0.015
    )
    np.testing.assert_allclose(coefficients(1e6, **off)[1:], np.eye(4, 2), atol=1e-3)
    summed = coefficients(1e-9, **off | {"sum_of_coefficients": 1e4})
    np.testing.assert_allclose(summed[1:3] + summed[3:], np.eye(2), atol=1e-3)
    level = YIELDS[[3, 120]].iloc[:2].mean()
    np.testing.assert_allclose(
        np.r_[1, level, level] @ coefficients(1.0, initial_observation=1e6), level, atol=1e-3
    )


def test_the_minnesota_weights_take_any_prior():
    priors = {
        name: pm.Gamma.dist(mu=5, sigma=0.01)
        for name in ("tightness", "sum_of_coefficients", "initial_observation")
    }
    assert_follows(quick_fit(tz.MinnesotaVAR(YIELDS, priors=priors)), priors)


def test_minnesota_defaults_converge():
    posterior = tz.MinnesotaVAR(YIELDS).fit(random_seed=1, progressbar=False).posterior
    assert posterior.attrs["max_r_hat"] <= 1.01


def test_other_factor_dynamics():
    falling = tz.data.load("us_yields").loc["1985":]
    plain, level, endpoint = (
        estimate_factors(falling, 3, d)
        for d in ("least_squares", "random_walk_level", "shifting_endpoint")
    )
    np.testing.assert_allclose(
        [level.transition[0], level.transition[:, 0]], [[1, 0, 0]] * 2, atol=2e-4
    )
    np.testing.assert_allclose(endpoint.transition, plain.transition)
    recent = (falling @ plain.weights[0]).ewm(halflife=36).mean().iloc[-1]
    assert endpoint.mean[0] == pytest.approx(recent)


def test_a_closed_form_needs_no_graph_and_is_the_graphs_posterior(tmp_path):
    model = tz.MinnesotaVAR(YIELDS[[3, 24, 120]], 2, "constant", tightness=2.0)
    options = {"random_seed": 1, "progressbar": False, "cores": 1}
    direct = model.fit(**options)
    tz.save(direct, tmp_path / "fit.nc")
    assert model._made is None
    stepped = model.fit(step=model.steps(), **options)
    assert set(direct.children) == set(stepped.children)
    for group in ("observed_data", "constant_data"):
        xr.testing.assert_equal(direct[group].dataset, stepped[group].dataset)
    xr.testing.assert_equal(
        direct.posterior.coords.to_dataset(), stepped.posterior.coords.to_dataset()
    )
    assert model.fit(**options).posterior.equals(direct.posterior)
    assert tz.load(tmp_path / "fit.nc")[0].forecast(direct).equals(model.forecast(direct))

    # Under the graph's density, the score has mean zero and its product with the draw is -I.
    graph = model.pymc
    density = Density(graph, [graph.logp()], graph.value_vars)
    write, point = Writer(graph, graph.free_RVs), graph.initial_point()
    draws = zip(*(stacked(direct.posterior.dataset, rv.name) for rv in graph.free_RVs), strict=True)
    x = np.array([density.ravel(write(point, *values)) for values in draws])
    target = density.given(point)
    scores = np.array([target(row)[1] for row in x])
    for terms in (scores, (x - x.mean(0))[:, :, None] * scores[:, None] + np.eye(x.shape[1])):
        assert (np.abs(terms.mean(0)) < 4.5 * terms.std(0) / np.sqrt(len(x))).all()

    with graph:
        pm.Potential("pull", -1e4 * (graph["coefficients"][0, 0] - 3.0) ** 2)
    with pytest.warns(tz.SamplerWarning):
        pulled = model.fit(50, tune=50, chains=1, compute_convergence_checks=False, **options)
    assert pulled.posterior["coefficients"][..., 0, 0].mean() > 2.5


def test_a_closed_form_still_refuses_a_bad_weight_at_once():
    with pytest.raises(tz.InputError, match="tightness cannot be"):
        tz.MinnesotaVAR(YIELDS, volatility="constant", tightness=-1.0)
