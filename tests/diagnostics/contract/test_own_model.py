"""Models written outside the package, and the public check of them."""

import re
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import termzoo as tz
from support.curves import quick_fit, short_sample

PAGE = (Path(__file__).parents[3] / "docs" / "own-model.md").read_text("utf-8")
SOURCE = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)[0]
exec(SOURCE, NAMESPACE := {"__name__": "example"})
MeanReversion = NAMESPACE["MeanReversion"]
YIELDS = short_sample()[[3, 120]]


def test_the_example_is_short_and_uses_public_names_only():
    assert len(SOURCE.splitlines()) <= 40
    assert not re.search(r"[. ]_[a-z]", SOURCE)


def test_it_passes_the_check_and_follows_a_prior():
    model = MeanReversion(YIELDS, priors={"mean": pm.Normal.dist(7.0, 0.01)})
    assert model.prior_names == ("speed", "mean", "sd")
    assert len(tz.diagnostics.check_model(model)) == 5
    np.testing.assert_allclose(quick_fit(model).posterior["mean"], 7.0, atol=0.06)
    with pytest.raises(tz.InputError, match="Did you mean 'speed'"):
        MeanReversion(YIELDS, priors={"sped": 0.1})


def test_a_backtest_is_the_same_on_two_processes():
    options = {"start": "1999-08", "horizon": 2, "cache": None, "progressbar": False, "draws": 50}
    one, two = (tz.backtest({"m": MeanReversion}, YIELDS, cores=n, **options) for n in (1, 2))
    xr.testing.assert_equal(one.forecasts, two.forecasts)
    assert two.failures.empty


class GraphOnly(tz.models.Model):
    build_graph = MeanReversion.build_graph


def test_only_the_graph_is_required():
    model = GraphOnly(YIELDS)
    assert tz.diagnostics.check_model(model) == ["simulation", "seed", "priors", "saving"]
    with pytest.raises(NotImplementedError, match="Give it a simulate_forecast"):
        model.forecast(quick_fit(model, 5))


class Unseeded(MeanReversion):
    def simulate_forecast(self, posterior, horizon, rng):
        return super().simulate_forecast(posterior, horizon, np.random.default_rng())


class Overconfident(MeanReversion):
    def simulate_forecast(self, posterior, horizon, rng):
        forecast = super().simulate_forecast(posterior, horizon, rng)
        return forecast.assign(conditional_sd=forecast.conditional_sd / 2)


class Deaf(MeanReversion):
    def __init__(self, data, priors=None):
        super().__init__(data)


class Forgetful(MeanReversion):
    def __init__(self, data, shift=0.0, priors=None):
        self.shift = shift
        super().__init__(data, priors=priors)

    def simulate_forecast(self, posterior, horizon, rng):
        return super().simulate_forecast(posterior + self.shift, horizon, rng)


@pytest.mark.parametrize(
    ("build", "said"),
    [
        (Unseeded, "forecast: Two forecasts"),
        (Overconfident, "forecast: predicted does not scatter"),
        (Deaf, "priors: A prior given for speed does not reach"),
        (lambda data: Forgetful(data, 0.01), "saving: The loaded model gives another forecast"),
    ],
)
def test_the_check_names_a_fault(build, said):
    with pytest.raises(AssertionError, match=said):
        tz.diagnostics.check_model(build(YIELDS))
