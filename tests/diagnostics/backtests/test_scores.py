"""Scores and tests, against closed forms, statsmodels and their simulated size."""

import numpy as np
import pytest
import scoringrules
import statsmodels.api as sm
from scipy import signal, stats

from termzoo.diagnostics import amisano_giacomini, diebold_mariano, giacomini_white
from termzoo.diagnostics.backtests._densities import QUANTILES, summarise
from termzoo.diagnostics.backtests._pooling import optimal_weights


def test_scores_of_a_normal_mixture():
    rng, actual = np.random.default_rng(0), np.array([0.3, 4.0, np.nan])
    means = np.tile([[-1.0], [1.0]], (20_000, 3))
    sds = np.tile([[0.5], [1.0]], (20_000, 3))
    paths = rng.normal(means, sds)
    ours, parts, y = (
        summarise(paths, means, sds, actual),
        stats.norm([-1, 1], [0.5, 1]),
        actual[:2, None],
    )
    np.testing.assert_allclose(ours["log_score"][:2], np.log(parts.pdf(y).mean(1)))
    np.testing.assert_allclose(ours["pit"][:2], parts.cdf(y).mean(1))
    np.testing.assert_allclose(ours["sd"], np.sqrt(1 + (0.25 + 1) / 2))
    np.testing.assert_allclose(
        parts.cdf(ours["quantiles"][0][:, None]).mean(1), QUANTILES, atol=0.01
    )
    exact = [
        scoringrules.crps_mixnorm(x, np.array([-1.0, 1]), np.array([0.5, 1]), backend="numpy")
        for x in actual[:2]
    ]
    np.testing.assert_allclose(ours["crps"][:2], exact, rtol=0.01)
    kernel = [stats.gaussian_kde(paths[:, i], "silverman").logpdf(actual[i])[0] for i in range(2)]
    np.testing.assert_allclose(ours["kernel_log_score"][:2], kernel)
    assert all(np.isnan(ours[name][2]) for name in ("log_score", "kernel_log_score", "crps", "pit"))


def losses(rng, horizon, count=200):
    """Squared errors of two equally good forecasts, whose errors overlap as h-step ones do."""
    errors = signal.lfilter(0.8 ** np.arange(horizon), 1, rng.normal(size=(2, count + horizon)))
    return errors[:, horizon:] ** 2


def test_one_step_diebold_mariano_is_the_paired_t_test():
    ours, base = losses(np.random.default_rng(1), 1)
    np.testing.assert_allclose(diebold_mariano(ours, base), stats.ttest_rel(base, ours)[:2])
    better = stats.ttest_rel(base, ours, alternative="greater")
    np.testing.assert_allclose(amisano_giacomini(-ours, -base, 1, "better"), better[:2])
    weights = np.linspace(0, 1, 200)
    np.testing.assert_allclose(
        amisano_giacomini(ours, base, weights=weights),
        stats.ttest_1samp(weights * (ours - base), 0)[:2],
    )


def test_the_long_run_variance_is_that_of_statsmodels():
    ours, base = losses(np.random.default_rng(2), 4)
    options = {"maxlags": 3, "kernel": "uniform", "use_correction": False}
    fit = sm.OLS(base - ours, np.ones(200)).fit(cov_type="HAC", cov_kwds=options)
    assert diebold_mariano(ours, base, 4).statistic == pytest.approx(
        fit.tvalues[0] * np.sqrt((201 - 8 + 12 / 200) / 200)
    )


def test_one_step_giacomini_white_is_n_times_an_uncentred_r_squared():
    ours, base = losses(np.random.default_rng(3), 1)
    gain = base - ours
    fit = sm.OLS(np.ones(199), np.column_stack([gain[1:], gain[1:] * gain[:-1]])).fit()
    assert giacomini_white(ours, base).statistic == pytest.approx(199 - fit.ssr)


@pytest.mark.parametrize("test", [diebold_mariano, giacomini_white])
@pytest.mark.parametrize("horizon", [1, 4])
def test_size_and_power(test, horizon):
    rng = np.random.default_rng(4)
    samples = [losses(rng, horizon) for _ in range(2000)]
    assert 0.03 < np.mean([test(a, b, horizon).p_value < 0.05 for a, b in samples]) < 0.07
    assert np.mean([test(a, 2.5 * b, horizon).p_value < 0.05 for a, b in samples[:200]]) > 0.85


def test_degenerate_comparisons_give_no_number():
    same = np.arange(50.0)
    assert np.isnan(
        [
            *diebold_mariano(same, same),
            *giacomini_white(same, same),
            *diebold_mariano(same[:5], -same[:5], 4),
        ]
    ).all()


def test_pool_weights_recover_a_true_mixture():
    rng = np.random.default_rng(5)
    outcomes = rng.normal(np.where(rng.random(20_000) < 0.3, -1.0, 1.0))
    np.testing.assert_allclose(
        optimal_weights(stats.norm.logpdf(outcomes[:, None], [-1, 1])), [0.3, 0.7], atol=0.015
    )
