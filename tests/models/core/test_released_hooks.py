"""Subclasses as they were written for the first release, with underscore hooks."""

import numpy as np
import pymc as pm

import termzoo as tz
from support.curves import QUICK, quick_fit, short_sample
from termzoo.data._checks import checked_panel
from termzoo.models._base import Model, labelled, stacked
from termzoo.models._priors import from_data

YIELDS = short_sample()[[3, 120]]


class Walk(Model):
    _draws, _tune = 33, 30

    def __init__(self, data, priors=None):
        self.data = self.priors = "names that the base class did not use"
        super().__init__({"data": checked_panel(data)}, {}, priors, ["sd"])

    def _build(self):
        changes = self._data["data"].diff()[1:]
        self._graph.add_coords({"date": changes.index, "series": changes.columns})
        sd = self._priors.add("sd", pm.HalfNormal.dist(1), 0.5, lower=0.0)
        pm.Normal("change", 0, sd, observed=from_data("seen", changes), dims=("date", "series"))

    def _plan(self, plan):
        plan.attempt(tz.samplers.HamiltonianStep, plan.free(["sd"]))

    def _predict(self, posterior, horizon, rng):
        sds = stacked(posterior, "sd")[:, None, None] * np.sqrt(np.arange(1, horizon + 1))[:, None]
        means, sds = np.broadcast_arrays(self._history[-1].to_numpy(), sds)
        moments = {"conditional_mean": means, "conditional_sd": sds}
        return labelled(posterior, ("date", "series"), predicted=rng.normal(means, sds), **moments)


def test_a_whole_model():
    model = Walk(YIELDS)
    assert model.fit(chains=1, **QUICK).posterior.sizes["draw"] == 33
    assert len(tz.diagnostics.check_model(model)) == 5


class Shifted:
    def _predict(self, posterior, horizon, rng):
        return super()._predict(posterior, horizon, rng) + 1.0


class Variant(Shifted, tz.RandomWalk):
    def _build(self):
        super()._build()
        pm.Deterministic("trace", self._graph["covariance"].diagonal().sum())


def test_a_variant_and_a_mixin_reach_our_hooks_through_super():
    model, plain = Variant(YIELDS), tz.RandomWalk(YIELDS)
    idata = quick_fit(model, 10)
    assert "trace" in idata.posterior
    shifted = model.forecast(idata, 1, random_seed=1).predicted
    original = plain.forecast(quick_fit(plain, 10), 1, random_seed=1).predicted
    np.testing.assert_allclose(shifted - original, 1.0)
