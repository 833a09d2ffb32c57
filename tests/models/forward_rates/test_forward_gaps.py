import functools

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import termzoo as tz
from support.curves import quick_fit, short_sample
from support.forward_rates import one_draw, plain_terms
from support.geweke import FAIL, PASS, Geweke
from support.gradients import assert_moments
from termzoo.models.core import refit
from termzoo.models.forward_rates._maturities import neighbours
from termzoo.ops.bonds import _forward_panel
from termzoo.samplers.core import Step
from termzoo.samplers.general import _latent

LOW = (short_sample() - 3.2).loc["1991":"1993", [3, 24, 120]]  # it falls through zero
CELLS = [(0, 1), (1, 1), (2, 1), (9, 0), (9, 2), (20, 0), (35, 0), (35, 2)]


def hiding(frame, cells):
    frame = frame.copy()
    for cell in cells:
        frame.iloc[cell] = np.nan
    return frame


def filling(frame, missing):
    values = frame.to_numpy(copy=True)
    values[np.isnan(values)] = missing
    return frame.fillna(0) * 0 + values


def test_all_that_the_model_computes_follows_the_filled_values():
    model = tz.ForwardRateVAR(gappy := hiding(LOW, CELLS))
    point, values = one_draw(model)
    point["missing"][5] = values["missing"][5] = -0.8  # a new low, which moves the bound
    twin = tz.ForwardRateVAR(whole := filling(gappy, values["missing"]))
    (terms,) = model.pymc.compile_logp(model.pymc["yields"], sum=False, mode="FAST_COMPILE")(point)
    np.testing.assert_allclose(terms, plain_terms(whole, values), rtol=1e-9)
    average = tz.Condition(3, over=("1993-11", "1994-01"), value=0.0)

    def results(one):
        with pytest.warns(tz.ModelWarning, match="band leaves out"):
            premium = one.term_premium(values).term_premium
        return [
            one.forecast(values, 2, random_seed=1).predicted,
            one.conditional_forecast(values, average, 1, random_seed=1).predicted,
            one.volatility(values),
            one.lower_bound(values),
            premium,
        ]

    for ours, theirs in zip(results(model), results(twin), strict=True):
        xr.testing.assert_allclose(ours, theirs)


def test_filled_values_are_the_dense_normals_and_each_starts_its_own_forecast():
    """With its parameters fixed, no bound, thin tails and constant variances, the model is normal."""
    fixed = one_draw(tz.ForwardRateVAR(LOW, None))[1]
    fixed |= {"extra_dof": 1e7, "variance_weights": np.array([1e-9, 1e-9, 1 - 2e-9])}
    model = tz.ForwardRateVAR(gappy := hiding(LOW, CELLS), None, priors=fixed)
    start, sd = (model.pymc[f"missing_{name}"].get_value() for name in ("mean", "sd"))

    def density(move):
        return (
            plain_terms(filling(gappy, start + move), fixed).sum() - (move / sd) @ (move / sd) / 2
        )

    steps, here = 0.1 * np.eye(len(sd)), density(0 * sd)
    up, down = (np.array([density(sign * x) for x in steps]) for sign in (1, -1))
    pairs = np.array([[density(x + y) for x in steps] for y in steps])
    covariance = np.linalg.inv((up + up[:, None] - pairs - here) / 0.01)
    idata = quick_fit(model, 3000)
    draws = idata.posterior.missing.to_numpy()[0]
    assert_moments(draws[::3], start + covariance @ (up - down) / 0.2, covariance)
    filled = model.filled(idata, draws=3000)[0]
    np.testing.assert_array_equal(filled.sel(maturity=120)[:, -1], draws[:, -1])
    assert idata.posterior.gap[-1] == "120 1993-12"
    means = model.forecast(idata, 1).conditional_mean[0, :, 0, 2]
    assert np.corrcoef(means, draws[:, -1])[0, 1] > 0.9


def test_filled_values_keep_above_a_hard_bound():
    lowest = int(LOW[3].argmin())
    yields = hiding(LOW, [(lowest + k, 0) for k in range(-2, 3)])
    bound = yields.min(axis=None) - 0.01
    free, held = (quick_fit(tz.ForwardRateVAR(yields, x)).posterior.missing for x in (None, bound))
    assert free.min() < bound < held.min()


def test_reused_steps_follow_another_pattern_of_gaps():
    def draws(cells):
        model = tz.ForwardRateVAR(hiding(LOW, cells))
        return refit(model, 50, 60, 1, np.random.default_rng(1)).posterior.missing.to_numpy()

    first = draws([(3, 0), (35, 2)])
    second = draws([(20, 2), (21, 0)])
    np.testing.assert_allclose(second.mean((0, 1)), [LOW.iloc[20, 2], LOW.iloc[21, 0]], atol=0.3)
    np.testing.assert_array_equal(draws([(3, 0), (35, 2)]), first)


def test_a_maturity_that_is_long_absent_is_no_parent():
    months = np.array([1.0, 3, 12, 60, 120, 360])
    links = neighbours(months, np.array([0.6, 0, 0, 0.1, 0, 0.3])).links
    assert links[:, 0].tolist()[-6:] == [5, 5, 5, 0, 0, 0]
    np.testing.assert_array_equal(links[:-6] - 1, neighbours(months[1:-1]).links)


HIDDEN = np.zeros((20, 2), bool)
HIDDEN[:7, 1] = HIDDEN[12, 0] = HIDDEN[19] = True


class Hiding(Step):
    """Hides some simulated cells from the model's step, which starts from their true values."""

    def __init__(self, vars, step, model):
        self._step = step
        super().__init__(vars, model)
        self._data = self._model.rvs_to_values[self._model["yields"]]

    def setup_chain(self, rng, tune, draws):
        super().setup_chain(rng, tune, draws)
        self._step.setup_chain(self.rng, tune, draws)

    def update(self, point):
        whole = self._data.get_value()
        self._data.set_value(np.where(HIDDEN[1:], np.nan, whole))
        missing = np.r_[point["missing"][0], whole[HIDDEN[1:]]]
        return self._step.step(point | {"missing": missing})[0], {}


class HiddenGeweke(Geweke):
    """Holds the filled values to the distribution of the cells that they stand for."""

    def _statistics(self, values):
        *parameters, missing, data = values
        data = data.copy()
        if hasattr(self, "reference"):
            data[HIDDEN[1:]] = missing[1:]
        run = np.diff(np.r_[missing[0], data[:7, 1]])
        cells = missing[0], data[HIDDEN[1:]], run, np.abs(run).mean()
        return Geweke._statistics([*parameters, *cells, data])


@functools.cache
def joint_test():
    tiny = (short_sample()[[3, 120]] - 2.9).loc["1992-05":"1993"].mask(HIDDEN)
    model = tz.ForwardRateVAR(tiny, priors={"shock_scale": pm.LogNormal.dist(-1.5, 0.3)})
    return model, HiddenGeweke(model.pymc, 4000)


def largest_z(monkeypatch, sweeps):
    """The gaps' places are made constants, or each new sample would need a new tape."""
    monkeypatch.setattr(
        _forward_panel, "filled", lambda y, missing: y[HIDDEN.nonzero()].set(missing)
    )
    model, geweke = joint_test()
    (step,) = model.steps()
    return geweke.largest_z([Hiding(step.vars, step, model=model.pymc)], sweeps, tune=60)


@pytest.mark.slow
def test_geweke(monkeypatch):
    assert largest_z(monkeypatch, 3000) < PASS


@pytest.mark.slow
def test_geweke_notices_a_missing_jacobian(monkeypatch):
    right = _latent.Departures()

    def wrong(*inputs):
        values, logs, states = right(*inputs)
        return values, 0 * logs, states

    monkeypatch.setattr(_latent, "Departures", lambda: wrong)
    assert largest_z(monkeypatch, 2000) > FAIL


@pytest.mark.slow
def test_a_maturity_that_starts_decades_late_converges_and_is_covered():
    yields = tz.data.load("us_yields").loc["1985":"2012", [3, 24, 60, 120]]
    model = tz.ForwardRateVAR(hiding(yields, [(slice(240), 3)]))
    idata = model.fit(random_seed=1, cores=1, progressbar=False)
    assert idata.posterior.attrs["min_ess_bulk"] > 400
    low, high = idata.posterior.missing.quantile([0.05, 0.95], ("chain", "draw")).to_numpy()
    assert ((low < yields[120][:240]) & (yields[120][:240] < high)).mean() > 0.8
