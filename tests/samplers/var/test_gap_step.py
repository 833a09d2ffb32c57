"""The step for gaps, in a plain PyMC model."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats

from support.geweke import FAIL, PASS, Geweke
from termzoo import ops, samplers
from termzoo.ops.var import draw_vars
from termzoo.samplers.core import Step
from termzoo.samplers.var import _gaps
from termzoo.samplers.var._relax import relax_var

HIDDEN = np.array([[0, 1], [0, 1], [1, 1], [0, 0], [1, 0]], bool)  # long enough to be overrelaxed
FLAT = 1e4


def build(prior=pm.Normal):
    moments = ops.prior_moments(0.6 * np.eye(4, 2, -1), np.diag([4.0, 20, 20, 4]), 4 * np.eye(2))
    with pm.Model() as model:
        covariance = ops.ConjugateCovariance("covariance", moments=moments, dof=6, series=2)
        ops.CommonVolatilityVAR(
            "y",
            coefficients=ops.ConjugateCoefficients("b", moments=moments, covariance=covariance),
            covariance=covariance,
            log_volatility=np.linspace(-1.5, 1.5, len(HIDDEN)),
            initial=np.array([[0.5, np.nan]]),
            missing=prior("missing", 1.0, np.r_[1.5, np.full(HIDDEN.sum(), FLAT)]),
            exogenous=np.arange(5.0)[:, None] % 2,
            observed=pytensor.shared(np.where(HIDDEN, np.nan, 0.0)),
        )
    return model


class Hiding(Step):
    """Hides some simulated cells from the steps, which start from their true values."""

    def __init__(self, vars):
        super().__init__(vars, model := pm.modelcontext(None))
        self._data = model.rvs_to_values[model.y]
        self._steps = (
            samplers.GapStep(vars, coefficients=model.b),
            samplers.ConjugateVARStep([model.b, model.covariance]),
        )

    def setup_chain(self, rng, tune, draws):
        super().setup_chain(rng, tune, draws)
        for step in getattr(self, "_steps", ()):
            step.setup_chain(self.rng.spawn(1)[0], tune, draws)

    def update(self, point):
        whole = self._data.get_value()
        self._data.set_value(np.where(HIDDEN, np.nan, whole))
        point = point | {"missing": np.r_[point["missing"][0], whole[HIDDEN]]}
        for step in self._steps:
            point, _ = step.step(point)
        return point, {}


class HiddenGeweke(Geweke):
    """Holds the filled values to the distribution of the cells that they stand for."""

    def _statistics(self, values):
        *parameters, missing, data = values
        if not hasattr(self, "reference"):
            missing = np.r_[missing[0], data[HIDDEN]]
        data = data.copy()
        data[HIDDEN] = missing[1:]
        return Geweke._statistics([*parameters, missing, data])


@pytest.fixture(scope="module")
def geweke():
    return HiddenGeweke(build())


@pytest.mark.slow
def test_gaps_keep_the_joint_distribution(geweke):
    with geweke.model as model:
        assert geweke.largest_z([Hiding([model.missing])], sweeps=2000, tune=20) < PASS


@pytest.mark.slow
def test_gaps_that_ignore_the_volatility_are_caught(geweke, monkeypatch):
    right = _gaps.draw_gaps
    monkeypatch.setattr(_gaps, "draw_gaps", lambda *x: right(*x[:5], x[5] ** 0, *x[6:]))
    with geweke.model as model:
        assert geweke.largest_z([Hiding([model.missing])], sweeps=1000, tune=20) > FAIL


def test_another_prior_or_another_use_is_refused():
    with build(pm.Laplace) as model, pytest.raises(samplers.StepMismatchError, match="not normal"):
        samplers.GapStep([model.missing])
    with build() as model:
        pm.Normal("survey", model.missing[1], observed=0.0)
        with pytest.raises(samplers.StepMismatchError, match="enters y, survey"):
            samplers.GapStep([model.missing])


def test_overrelaxation_keeps_the_conjugate_distribution_and_reverses_its_draws():
    rng, rows = np.random.default_rng(0), np.random.default_rng(1).normal(size=(9, 6))
    first, second = (draw_vars(rng, rows.T @ rows, 7.0, 3, 4000) for _ in range(2))
    moved = [relax_var(rng, rows.T @ rows, *var, -0.9) for var in zip(*first, strict=True)]
    for part, others in zip(map(np.array, zip(*moved, strict=True)), second, strict=True):
        assert stats.ks_2samp(part, others).pvalue.min() > 0.001 / part[0].size
    assert stats.spearmanr(first[0][:, 0, 0], [b[0, 0] for b, _ in moved]).statistic < -0.7
