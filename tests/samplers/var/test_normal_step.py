import pymc as pm
import pytest

import termzoo as tz
from support.geweke import FAIL, PASS, Geweke
from termzoo.samplers import NormalCoefficientStep, StepMismatchError
from termzoo.samplers.var import _normal

RATES = tz.data.load("us_rates").loc["1990":"1991-03"]


def build(**priors):
    priors = {"tightness": pm.LogNormal.dist(-3, 0.5)} | priors
    return tz.EHPriorVAR(
        RATES["TB3MS"],
        RATES["GS10"],
        1,
        covariance="estimated",
        diffuse_variance=0.02,
        priors=priors,
    )


@pytest.fixture(scope="module")
def joint():
    model = build()
    return Geweke(model.pymc), model.steps()


def test_the_steps_keep_the_joint_distribution(joint):
    assert joint[0].largest_z(joint[1], sweeps=15_000) < PASS


def test_a_wrong_conditional_is_caught(joint, monkeypatch):
    draw = _normal.draw_normal
    monkeypatch.setattr(_normal, "draw_normal", lambda rng, mean, root: draw(rng, mean, 0.6 * root))
    assert joint[0].largest_z(joint[1], sweeps=4000) > FAIL


@pytest.mark.parametrize("bend", [pm.math.tanh, lambda x: x * x, lambda x: 1 / x])
def test_coefficients_that_are_not_linear_are_refused(bend):
    y = RATES[["GS10"]].to_numpy()
    with pm.Model():
        x = pm.Normal("x", shape=(2, 1))
        tz.ops.CommonVolatilityVAR(
            "y", coefficients=bend(x), covariance=[[1.0]], initial=y[:1], observed=y[1:]
        )
        with pytest.raises(StepMismatchError, match="not linear"):
            NormalCoefficientStep([x])
