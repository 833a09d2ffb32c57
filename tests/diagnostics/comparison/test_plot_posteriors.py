"""Posteriors over their priors, and over each other."""

import functools

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
import scipy
import xarray as xr

import termzoo as tz
from support import zoo
from support.toy import SERIES, Cliff, Level
from termzoo.diagnostics import plot_posteriors
from termzoo.diagnostics.contract._check import short_fit

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


@functools.cache
def level():
    return short_fit(Level(SERIES))


def as_if(model):
    """Give the toy's draws the record of another model, which saves compiling it."""
    model._label(idata := level().copy())
    return idata


def titles(figure):
    return [axes.get_title("left") for axes in figure.axes]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_default_is_the_small_variables_over_their_priors():
    figure = plot_posteriors(zoo.fitted("MinnesotaVAR")[1])
    assert titles(figure) == [
        "tightness",
        *(f"volatility_{x}" for x in ("intercept", "persistence", "variance")),
    ]
    assert legend(figure) == ["posterior", "prior"]
    x, y = figure.axes[2].collections[0].get_paths()[0].vertices.T
    exact = scipy.stats.truncnorm(-np.inf, 1.6, 0.96, 0.025).pdf(x)
    assert x.max() <= 1.0
    assert np.abs(y - exact)[y > 0].max() < 0.1 * exact.max()


def test_a_wide_prior_leaves_the_posterior_in_sight_and_keeps_its_true_height():
    (axes,) = plot_posteriors(level(), "mean[a]").axes
    x, y = axes.lines[0].get_data()
    assert np.ptp(x) > 0.25 * np.ptp(axes.get_xlim())
    assert y.max() > 0.45 * axes.get_ylim()[1]
    height = axes.collections[0].get_paths()[0].vertices[:, 1].max()
    assert height == pytest.approx(scipy.stats.norm.pdf(0, 0, 10), rel=0.2)
    assert axes.get_xlabel().startswith("90% of the prior: -1")


def test_variants_share_panels_and_a_fixed_value_is_a_line():
    fits = {"free": level(), "_fixed $1$": short_fit(Level(SERIES, priors={"sd": 2.0}))}
    figure = plot_posteriors(fits)
    assert titles(figure) == ["mean[a]", "mean[b]"]
    assert len(legend(figure)) == 2
    figure = plot_posteriors(fits, "sd", prior=True)
    assert list(figure.axes[0].lines[1].get_xdata()) == [2.0, 2.0]
    assert figure.axes[0].get_xlim()[1] > 2.0
    assert "free: prior" in legend(figure)


def test_it_draws_into_given_axes_and_leaves_later_draws_alone():
    model, (figure, grid) = Level(SERIES), plt.subplots(1, 3)
    assert plot_posteriors(level(), model=model, axes=grid) is figure
    assert short_fit(model)["posterior"].equals(level()["posterior"])


def test_a_block_has_a_prior_too():
    figure = plot_posteriors(zoo.fitted("RandomWalk"), "covariance[3, 12]")
    assert legend(figure) == ["posterior", "prior"]


def test_whole_numbers_and_skewed_ones_without_a_model():
    rng, dims = np.random.default_rng(0), ("chain", "draw")
    draws = {
        "on": (dims, rng.random((2, 500)) < 0.2),
        "size": (dims, rng.lognormal(0, 3, (2, 500))),
    }
    idata = xr.DataTree.from_dict({"posterior": xr.Dataset(draws)})
    on, size = plot_posteriors(idata, prior=False).axes
    assert on.lines[0].get_ydata()[1] == pytest.approx(draws["on"][1].mean())
    assert size.get_xscale() == "log"
    with pytest.raises(tz.InputError, match="prior=False"):
        plot_posteriors(idata)


def test_a_prior_that_is_lost_or_improper_is_not_drawn():
    own = pm.CustomDist.dist(0.0, dist=lambda mu, size: pm.LogNormal.dist(mu, 1.0, size=size))
    model = Level(SERIES, priors={"sd": own})
    with pytest.warns(tz.ModelWarning, match="No prior is shown for sd"):
        assert legend(plot_posteriors(as_if(model), "sd")) == ["posterior"]
    assert legend(plot_posteriors(as_if(model), "sd", model=model)) == ["posterior", "prior"]
    with pytest.warns(tz.ModelWarning, match="No prior is shown for mean"):
        plot_posteriors(as_if(Level(SERIES, priors={"mean": pm.Flat.dist()})))
    with pytest.warns(tz.ModelWarning, match="no account of cliff"):
        plot_posteriors(as_if(Cliff(SERIES)), "sd")


def test_mistakes_name_their_remedy():
    for arguments, options, said in (
        ((level(), "path"), {}, "Name single numbers"),
        ((level(), "sigma"), {}, "any of"),
        ((level(),), {"model": Level(SERIES + 1)}, "other data"),
        (({"a": level(), "b": 3},), {}, "'b' is not a fit"),
        (({"a": level(), "b": zoo.fitted("RandomWalk")[1]},), {}, "share no"),
    ):
        with pytest.raises(tz.InputError, match=said):
            plot_posteriors(*arguments, **options)
