"""The model without lags, and Filardo's time-varying transitions, beside statsmodels."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.tsa.regime_switching.tests as examples
from scipy.special import expit, logit
from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import termzoo as tz
from termzoo.models.core._matching import as_draws

SHORT = tz.data.load("hamilton_1988")["short"]


def logits(estimates, covariate):
    """Give statsmodels' coefficients for the log odds of moving to regime 0."""
    slopes = estimates.covariate_slopes.to_numpy()[:, 0]
    constants = logit(estimates.stay_probability.to_numpy()) - slopes * covariate.mean()
    return np.r_[constants, slopes] * [1, -1, 1, -1]


def test_a_switching_mean_and_variance_alone():
    model = tz.RegimeSwitchingAR(SHORT, lags=0)
    best, oracle = model.mle(5), MarkovRegression(SHORT.to_numpy(), 2, switching_variance=True)
    e, theirs = best.estimates, oracle.fit([0.9, 0.1, 1.0, 2.5, 0.2, 0.5])  # its own start misses
    assert model.prior_names == ("regime_mean", "shock_sd", "stay_probability")
    assert best.loglike == pytest.approx(theirs.llf, abs=1e-5)
    stay = e.stay_probability.to_numpy()
    same = oracle.smooth(np.r_[stay[0], 1 - stay[1], e.regime_mean, e.shock_sd**2])
    for lag, expected in ((None, "smoothed"), (0, "filtered")):
        ours = model.regime_probabilities(best, lag)
        assert ours.indexes["date"].equals(model.history.indexes["date"])
        np.testing.assert_allclose(
            ours, getattr(same, f"{expected}_marginal_probabilities"), atol=1e-7
        )
    assert model.regime_paths(best).sizes["date"] == len(SHORT)
    forecast = model.forecast(best, 3)
    np.testing.assert_allclose(
        forecast["conditional_sd"][..., 0], e.shock_sd.to_numpy()[forecast["regime_path"]]
    )


def test_without_lags_covariates_still_lead_by_one_date():
    covariate = SHORT.diff().fillna(0.0).rename("change")
    best = tz.RegimeSwitchingAR(SHORT, lags=0, covariates=covariate).mle(3)
    before = np.c_[np.ones(len(SHORT)), covariate.shift(fill_value=covariate.mean())]
    oracle = MarkovRegression(SHORT.to_numpy(), 2, switching_variance=True, exog_tvtp=before)
    e = best.estimates
    values = np.r_[logits(e, covariate), e.regime_mean, e.shock_sd**2]
    assert best.loglike == pytest.approx(oracle.loglike(values), abs=1e-7)


@pytest.mark.slow
def test_without_lags_the_common_verbs_work():
    assert len(tz.diagnostics.check_model(tz.RegimeSwitchingAR(SHORT, lags=0))) == 5


class Filardo:
    """Growth in production from row ``first`` of the file, with the leading indicator's growth."""

    def __init__(self, first):
        table = pd.read_csv(Path(examples.__file__).parent / "results" / "mar_filardo.csv")
        table.index = pd.period_range("1948-02", periods=len(table), freq="M")
        self.growth, self.leading = table["dlip"][first:], table["dmdlleading"][first:]
        self.before = table["dmdlleading"].to_numpy()[first - 1 : -1]

    def ours(self, **options):
        return tz.RegimeSwitchingAR(
            self.growth, switching="mean", covariates=self.leading, **options
        )

    def theirs(self, opening=None):
        """``opening`` replaces the first covariate, which only sets the first regime's law."""
        before = np.r_[self.before[0] if opening is None else opening, self.before[1:]]
        exog = np.c_[np.ones(len(before)), before]
        return MarkovAutoregression(
            self.growth.to_numpy(), 2, order=4, switching_ar=False, exog_tvtp=exog
        )

    def values(self, e):
        return np.r_[logits(e, self.leading), e.regime_mean, e.shock_sd**2, e.ar]


@pytest.mark.parametrize(("first", "loglike"), [(1, -587.012), (2, -586.159)])
def test_filardos_maximum_is_statsmodels_from_our_first_regime(first, loglike):
    case = Filardo(first)
    best = case.ours().mle(4)
    assert best.loglike == pytest.approx(loglike, abs=1e-3)
    oracle, values = case.theirs(opening=case.leading.mean()), case.values(best.estimates)
    assert oracle.loglike(values) == pytest.approx(best.loglike, abs=1e-7)
    assert abs(oracle.score(values)).max() < 0.01
    assert abs(case.theirs().loglike(values) - best.loglike) > 0.04


def test_statsmodels_maximum_is_ours_from_its_first_regime():
    case = Filardo(1)
    stay = expit([1.6493936 - 0.9945672 * case.before[0], 4.35941747 + 1.7702123 * case.before[0]])
    ergodic = (1 - stay[::-1]) / (2 - stay.sum())
    model = case.ours(initial_probability="free", priors={"initial_probability": ergodic})
    published = {
        "regime_mean": [-0.865888, 0.517298],
        "ar": [0.189474, 0.079344, 0.110944, 0.122251],
        "shock_sd": np.exp(-0.362469),
        "covariate_slopes": (slopes := np.array([[-0.9945672], [1.7702123]])),
        "stay_probability": expit([1.6493936, 4.35941747] + slopes[:, 0] * case.leading.mean()),
    }
    terms = model._log_likelihood(as_draws(model.pymc, published, 1))["observed"]
    assert terms.sum().item() == pytest.approx(-586.5718, abs=1e-4)
