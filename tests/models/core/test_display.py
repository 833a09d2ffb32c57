"""What a notebook shows of a model."""

import numpy as np
import pymc as pm
import pytest

import termzoo as tz
from support import zoo
from support.displays import shown
from support.toy import SERIES, Cliff, Level
from termzoo.diagnostics.contract._check import short_fit
from termzoo.models.core._prior_text import _ARGUMENTS, prior_text

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", zoo.ARGUMENTS)
def test_every_variable_has_a_prior_and_a_sampler(name):
    model = zoo.build(name)
    text, rows = shown(model)
    assert name in text
    assert "to 1999-12" in text
    for rv in model.pymc.free_RVs:
        _, prior, status, sampler = rows[rv.name]
        assert prior[0].isupper()
        assert status == "default"
        assert sampler.endswith("Step")
    assert set(model.prior_names) <= set(rows)


EXAMPLES = {"p": 0.25, "n": 7, "lower": 1, "c": 2, "upper": 4, "mu": 2, "nu": 5, "alpha": 3}


@pytest.mark.parametrize("family", _ARGUMENTS)
def test_a_prior_is_shown_with_the_numbers_that_pymc_was_given(family):
    names = [name.removeprefix("1/") for name in _ARGUMENTS[family] if name]
    given = {name: EXAMPLES.get(name, 0.5) for name in names}
    given = {
        "Categorical": {"p": [0.25, 0.75]},
        "Dirichlet": {"a": [2, 3]},
        "MvNormal": {"mu": [1], "cov": [[4]]},
    }.get(family, given)
    words = ", ".join(f"{name}={np.squeeze(x).tolist()}" for name, x in given.items())
    assert prior_text(getattr(pm, family).dist(**given), ()) == f"{family}({words})"


def test_replaced_fixed_and_bounded_priors_are_marked():
    priors = {"volatility_variance": pm.Gamma.dist(2, 8), "tightness": 0.5}
    text, rows = shown(tz.MinnesotaVAR(zoo.PAIR, lags=1, priors=priors))
    assert rows["tightness"] == ["1", "0.5", "fixed", ""]
    assert rows["volatility_variance"][1:3] == ["Gamma(alpha=2, beta=8)", "replaced"]
    assert rows["volatility_persistence"][1].endswith("above -1, below 1")
    assert "variance=volatility_variance" in rows["log_volatility"][1]
    assert "lags=1" in text


def test_a_general_sampler_is_explained_and_not_warned_of():
    text, rows = shown(
        tz.LittermanVAR(*zoo.ARGUMENTS["LittermanVAR"], priors={"constants": pm.Laplace.dist(0, 1)})
    )
    assert rows["constants"][3] == "HamiltonianStep"
    assert "Using a general sampler" in text


def test_steps_are_planned_once_and_again_when_the_graph_changes(monkeypatch):
    model, calls = Level(SERIES), []
    monkeypatch.setattr(Level, "plan_steps", lambda self, plan: calls.append(plan.general()))
    assert model._repr_html_() == model._repr_html_()
    assert len(calls) == 1
    with model.pymc:
        pm.Bernoulli("switch", 0.3)
    assert shown(model)[1]["switch"] == [
        "1",
        "Bernoulli(p=0.3)",
        "added",
        "PyMC's BinaryGibbsMetropolis",
    ]


def test_new_data_in_the_graph_are_shown():
    model = Level(SERIES, priors={"sd": 2.0})
    assert shown(model)[1]["sd"][1] == "2"
    pm.set_data({"sd": np.array(3.0)}, model=model.pymc)
    assert shown(model)[1]["sd"][1] == "3"


def test_potentials_and_failing_plans_are_reported(monkeypatch):
    monkeypatch.setattr(Cliff, "plan_steps", lambda self, plan: 1 / 0)
    text, rows = shown(Cliff(SERIES))
    assert "enter the density: cliff" in text
    assert "ZeroDivisionError" in text
    assert rows["sd"][1] == "LogNormal(mu=0, sigma=1)"


def test_the_users_text_is_escaped():
    model = Level(SERIES.set_axis(["<script>x</script>", "a&b"], axis=1), {"note": "<img>"})
    text, _ = shown(model)
    assert "<script>x</script>, a&b" in text
    assert "note='<img>'" in text
    assert repr(model) == "<Level: 2000-01 to 2003-04, note='<img>'>"


@pytest.mark.parametrize(
    ("build", "sampler"),
    [
        (lambda: Level(SERIES), "HamiltonianStep"),
        (lambda: tz.MinnesotaVAR(zoo.PAIR, volatility="constant", tightness=1.0), "exact draws"),
    ],
)
def test_a_display_leaves_the_draws_as_they_were(build, sampler):
    model = build()
    assert sampler in shown(model)[0]
    assert short_fit(model)["posterior"].equals(short_fit(build())["posterior"])


def test_a_lost_prior_is_not_shown_as_the_default(tmp_path):
    own = pm.CustomDist.dist(0.0, dist=lambda mu, size: pm.LogNormal.dist(mu, 1.0, size=size))
    model, idata = Level(SERIES, priors={"sd": own}), short_fit(Level(SERIES))
    assert shown(model)[1]["sd"][2] == "replaced"
    model._label(idata)
    tz.save(idata, tmp_path / "fit.nc")
    with pytest.warns(tz.ModelWarning):
        loaded, _ = tz.load(tmp_path / "fit.nc")
    text, rows = shown(loaded)
    assert rows["sd"][1:3] == ["not saved in the file", "replaced"]
    assert rows["mean"][1] == "Normal(mu=0, sigma=10)"
    assert "priors={...}" in text
