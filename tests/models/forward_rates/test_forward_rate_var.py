import functools
import warnings

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import termzoo as tz
from support.curves import QUICK, assert_follows, assert_same_posterior, quick_fit, short_sample
from support.forward_rates import drift_and_room, one_draw, plain_terms
from support.geweke import FAIL, PASS, Geweke
from support.zoo import fitted
from termzoo.models.forward_rates._maturities import forward_matrix

YIELDS = short_sample()
LOW = (YIELDS - 3.2).loc[:"1993"]  # it falls through zero
WEEKLY = LOW.set_axis(pd.date_range("2020-01-03", periods=len(LOW), freq="W-FRI"))
ANNUAL = LOW.iloc[:, 1:].set_axis(pd.date_range("1950", periods=len(LOW), freq="YE"))
WIDE = pd.DataFrame({n: YIELDS[3] + (YIELDS[120] - YIELDS[3]) * n / 120 for n in range(1, 121)})
DRAWS = ("chain", "draw")


@pytest.mark.parametrize(
    ("yields", "bound", "step"),
    [
        (LOW, "auto", 1),
        (LOW, None, 1),
        (LOW, -1, 1),
        (YIELDS.iloc[2::3][[24, 120]], "auto", 3),
        (WEEKLY, "auto", 12 / 52),
        (ANNUAL, "auto", 12),
    ],
    ids=["auto", "none", "number", "quarterly with no bill", "weekly", "annual"],
)
def test_the_density_is_that_of_the_equations(yields, bound, step):
    assert LOW.min(axis=None) < 0
    model = tz.ForwardRateVAR(yields, bound)
    point, values = one_draw(model)
    (terms,) = model.pymc.compile_logp(model.pymc["yields"], sum=False, mode="FAST_COMPILE")(point)
    expected = plain_terms(yields, values, step, -1.0 if bound == -1 else 0.0)
    np.testing.assert_allclose(terms, expected, rtol=1e-9)


def test_forward_rates_foresee_a_curve_that_expectations_make():
    months, rates = np.arange(1.0, 13), 2 + np.random.default_rng(1).normal(0, 0.2, 16).cumsum()
    now, later = (np.array([rates[t : t + n].mean() for n in range(1, 13)]) for t in (0, 3))
    np.testing.assert_allclose((now + forward_matrix(months, 3) @ now)[:9], later[:9])


def test_forecasts_continue_the_equations():
    """Each step's mean, less the drift, must be what the last shock leaves over."""
    model = tz.ForwardRateVAR(LOW)
    values = one_draw(model)[1] | {"shock_persistence": np.zeros(LOW.shape[1])}
    forecast = model.forecast(values, 6).isel(chain=0)
    z = (forecast.predicted - forecast.conditional_mean) / forecast.conditional_sd
    assert stats.kstest(z.isel(date=5, maturity=3, draw=slice(2000)), "norm").pvalue > 0.001
    one = forecast.isel(draw=7)
    whole = pd.concat([LOW, one.predicted.to_pandas()])
    names = ("forward_weight", "momentum_weight", "bound_gap", "bound_width")
    drift = drift_and_room(whole, 1, *(values[name] for name in names))[0]
    np.testing.assert_allclose(one.conditional_mean, (whole + drift).iloc[-7:-1], atol=1e-12)


def test_the_next_shortest_yield_has_the_models_student_t():
    model = tz.ForwardRateVAR(LOW[[3, 120]])
    values = one_draw(model)[1]
    first = model.forecast(values, 1).isel(chain=0, date=0, maturity=0)
    longer = pd.concat([LOW[[3, 120]], LOW[[3, 120]].iloc[-1:].shift(freq="ME") + 0.1])
    longer.index = longer.index.to_period("M")
    sd = tz.ForwardRateVAR(longer).volatility(values).isel(chain=0, draw=0, date=-1, maturity=0)
    dof = 3 + values["extra_dof"][0]
    law = stats.t(dof, first.conditional_mean[0], float(sd) * np.sqrt(1 - 2 / dof))
    assert stats.kstest(first.predicted[:2000], law.cdf).pvalue > 0.001


@functools.cache
def joint_test():
    tiny = (YIELDS[[3, 120]] - 2.9).loc["1992-05":"1993"]
    model = tz.ForwardRateVAR(tiny, priors={"shock_scale": pm.LogNormal.dist(-1.5, 0.3)})
    return model, Geweke(model.pymc, 4000)


def test_geweke():
    model, geweke = joint_test()
    assert geweke.largest_z(model.steps(), 5000) < PASS


def test_geweke_notices_a_wrong_density(monkeypatch):
    model, geweke = joint_test()
    kind = type(model.pymc["yields"].owner.op)
    right = kind.log_density
    monkeypatch.setattr(kind, "log_density", lambda op, y, *rest: right(op, 1.3 * y, *rest))
    assert geweke.largest_z(model.steps(), 3000) > FAIL


@pytest.mark.slow
def test_nuts_agrees():
    model = tz.ForwardRateVAR(LOW[[3, 24, 120]])
    nuts = pm.sample(1000, chains=2, model=model.pymc, nuts_sampler="pymc", **QUICK)
    assert_same_posterior(model.fit(**QUICK).posterior.to_dataset(), nuts.posterior.to_dataset())


def test_draws_follow_a_replaced_prior():
    priors = {"forward_decay": pm.Normal.dist(10, 0.01), "momentum_weight": pm.Beta.dist(1e4, 4e4)}
    assert_follows(quick_fit(tz.ForwardRateVAR(YIELDS, priors=priors)), priors)


def test_a_free_scenario_is_the_forecast():
    """With no bound the model is linear given its volatilities, so the same shocks give the same path."""
    model = tz.ForwardRateVAR(LOW[[3, 24, 120]], None)
    values = one_draw(model)[1]
    free = model.conditional_forecast(values, {3: [np.nan]}, 4, random_seed=1)
    np.testing.assert_allclose(
        free.predicted, model.forecast(values, 4, random_seed=1).predicted, atol=1e-10
    )


def test_a_scenario_is_the_forecast_among_paths_that_meet_it():
    model = tz.ForwardRateVAR(LOW[[3, 24, 120]])
    values = one_draw(model)[1]
    paths = np.concatenate(
        [model.forecast(values, 3, random_seed=i).predicted[0] for i in range(8)]
    )
    target = np.quantile(paths[:, 2, 1], 0.8)
    near = paths[np.abs(paths[:, 2, 1] - target) < 0.03]
    given = model.conditional_forecast(values, {"2Y": [np.nan, np.nan, target]}, 3).predicted[0]
    np.testing.assert_allclose(given[:, 2, 1], target)
    np.testing.assert_allclose(given.mean("draw"), near.mean(axis=0), atol=0.04)
    assert near[:, 2, 2].mean() > paths[:, 2, 2].mean() + 0.1


def test_a_number_is_a_bound_that_no_yield_passes():
    yields = LOW - LOW.min(axis=None) + 0.01
    model = tz.ForwardRateVAR(yields.loc[: yields[3].idxmin()], lower_bound=0)
    values = one_draw(model)[1]
    assert model.forecast(values, 24).predicted.min() == 0
    assert model.conditional_forecast(values, {120: [1.0]}, 2).predicted.min() == 0
    assert (model.lower_bound(values) == 0).all()
    with pytest.raises(tz.InputError, match="below the lower bound of 0"):
        model.conditional_forecast(values, {3: [-0.1]})


def test_the_learnt_bound_uses_no_later_data_and_gives_way():
    model = tz.ForwardRateVAR(LOW)
    values = one_draw(model)[1]
    bound = model.lower_bound(values).isel(chain=0, draw=0)
    assert bound[0] == -values["bound_gap"]
    assert bound[-1] == pytest.approx(LOW.min(axis=None) - values["bound_gap"])
    assert model.forecast(values, 24).predicted.min() < bound[-1]


def test_a_pinned_bill_rate_gets_a_narrow_band_while_long_yields_move():
    model = tz.ForwardRateVAR(tz.data.load("us_yields").loc["1985":"2014-06"])
    table = tz.diagnostics.forecast_table(
        model.forecast(model.fit(random_seed=1, progressbar=False))
    )
    bill, bond = (table.xs(months, level="maturity") for months in (3, 120))
    assert (bill.upper - bill.lower).iloc[0] < 0.3 < 0.6 < (bond.upper - bond.lower).iloc[0]
    assert bill.lower.iloc[-1] > -0.5


def test_simulated_curves_are_as_smooth_as_real_ones():
    model, idata = fitted("ForwardRateVAR")

    def kink(curves):
        return float((curves[..., -2] - 0.6 * curves[..., -3] - 0.4 * curves[..., -1]).std())

    simulated = model.forecast(idata, 12).predicted.isel(date=-1).to_numpy()
    assert kink(simulated) < 2 * kink(YIELDS.diff(12).dropna().to_numpy())


def test_the_term_premium():
    model, idata = fitted("ForwardRateVAR")
    with pytest.warns(tz.ModelWarning, match="band leaves out"):
        split = model.term_premium(idata, draws=10)
    np.testing.assert_allclose(split.term_premium.sel(maturity=3), 0, atol=1e-12)
    assert 0.5 < split.term_premium.sel(maturity=120).mean() < 3
    still = tz.ForwardRateVAR(YIELDS, priors={"forward_weight": 1e-9, "momentum_weight": 1e-9})
    with pytest.warns(tz.ModelWarning):
        spread = still.term_premium(one_draw(still)[1]).term_premium[0, 0]
    np.testing.assert_allclose(spread, YIELDS.sub(YIELDS[3], axis=0), atol=1e-6)


def test_a_backtest_scores_several_paths_from_each_draw(monkeypatch):
    sizes, simulate = [], tz.ForwardRateVAR.simulate_forecast

    def counted(self, posterior, *rest):
        sizes.append(posterior.sizes["draw"])
        return simulate(self, posterior, *rest)

    monkeypatch.setattr(tz.ForwardRateVAR, "simulate_forecast", counted)
    options = {"horizon": 2, "cores": 1, "cache": None, "progressbar": False}
    result = tz.backtest({"ours": tz.ForwardRateVAR}, YIELDS, start="1999-10", **options)
    assert sizes == [2000, 2000]
    assert (result.convergence.r_hat < 1.1).all()


@pytest.mark.parametrize(
    ("yields", "bound", "message"),
    [
        (YIELDS[[3]], "auto", "at least two maturities"),
        (YIELDS[:19], "auto", "19 rows but this model needs 20"),
        (
            YIELDS.mask((YIELDS > 3.05) & (YIELDS.columns == 3)),
            "auto",
            r"3-month yield has \d+ values",
        ),
        (WEEKLY[:25], "auto", "needs 26. That is half a year"),
        (WIDE, "auto", r"120 maturities.*standard_maturities.*3, 12, 24, 36, 60, 84, 120 months"),
        (YIELDS, "zero", "use 'auto', None or a rate"),
        (YIELDS, True, "use 'auto', None or a rate"),
        (YIELDS, np.nan, "use 'auto', None or a rate"),
        (LOW, 0, r"3-month yield is -0\.\d+ on 199.*below the lower bound of 0"),
    ],
)
def test_bad_input(yields, bound, message):
    with pytest.raises(tz.InputError, match=message):
        tz.ForwardRateVAR(yields, bound)


@pytest.mark.parametrize(
    ("yields", "message"),
    [(WIDE.iloc[:, 2::5], "24 maturities.*standard_maturities"), (ANNUAL, "with annual data")],
)
def test_a_fit_warns_of_data_that_suit_it_badly(yields, message):
    with warnings.catch_warnings():
        warnings.simplefilter("error", tz.ModelWarning)
        model = tz.ForwardRateVAR(yields)
        with pytest.raises(tz.ModelWarning, match=message):
            model.fit()


def test_weekly_data_have_weekly_forecasts_and_no_term_premium():
    model = tz.ForwardRateVAR(WEEKLY)
    values = one_draw(model)[1]
    assert model.forecast(values, 2).date[1] == WEEKLY.index[-1] + pd.Timedelta(weeks=2)
    with pytest.raises(tz.InputError, match=r"weekly data\. Fit termzoo\.data\.to_frequency"):
        model.term_premium(values)
