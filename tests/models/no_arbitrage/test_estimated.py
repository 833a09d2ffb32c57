import json

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import termzoo as tz
from support.curves import assert_same_posterior, quick_fit, short_sample
from support.premia import starting_values, surveys, system_at

YIELDS, SURVEYS = short_sample(), surveys()
MACRO = (100 * np.log(tz.data.load("us_macro")[["CPIAUCSL"]])).diff(12)


def build(yields=YIELDS, **options):
    return tz.AffineModel(yields, dynamics="estimated", **options)


def test_the_plug_in_band_warns_and_the_sampled_one_is_far_wider():
    def width(model):
        premium = model.term_premium(quick_fit(model, 200))["term_premium"].sel(maturity=120)
        return float(premium.std(("chain", "draw")).mean())

    with pytest.warns(tz.ModelWarning, match='leaves out.*dynamics="estimated"'):
        narrow = width(tz.AffineModel(YIELDS))
    assert width(build()) > max(0.3, 10 * narrow)


def test_a_survey_reads_the_average_of_the_models_own_forecasts():
    model = build(YIELDS.loc[:"1998-05"], surveys=SURVEYS, macro=MACRO)
    values, names = starting_values(model), model.data["surveys"].columns.tolist()
    assert names == ["3-month rate, 7 to 19 periods ahead", "60-month rate, 0 to 60 periods ahead"]
    system = system_at(model, values)
    path = [np.array([12.0, -1.0, 0.5, 3.0])]
    for _ in range(60):
        path.append(system.state_intercept + system.transition @ path[-1])
    series = system.intercept + np.array(path) @ system.loadings.T
    bill, bond = series[7:20, 0], series[:, YIELDS.columns.get_loc(60)]
    np.testing.assert_allclose(series[0, -2:], [np.trapezoid(bill) / 12, np.trapezoid(bond) / 60])
    biased = system_at(model, values | {"survey_bias": 1.0}).intercept - system.intercept
    np.testing.assert_allclose(biased, [0] * 8 + [0.41, 0.63], atol=0.005)
    assert not system.loadings[:7, 3].any()  # no yield loads on the macro series
    assert system.loadings[-2:, 3].all()


def test_a_survey_counts_only_from_its_publication():
    def known(yields, surveys):
        return build(yields, surveys=surveys).data["surveys"].dropna(how="all").index

    assert set(known(YIELDS, SURVEYS).month) == {5}
    assert known(YIELDS.loc[:"1998-04"], SURVEYS)[-1].year == 1997
    assert set(known(YIELDS.iloc[2::3], SURVEYS).month) == {6}
    first_days = YIELDS.set_axis(YIELDS.index.to_period("M").to_timestamp())
    assert set(known(first_days, SURVEYS).month) == {6}


def test_surveys_and_macro_series_survive_saving_and_backtests(tmp_path):
    ragged = YIELDS.copy()
    ragged.iloc[-1, 2] = np.nan
    model = build(ragged, surveys=SURVEYS, macro=MACRO, priors={"survey_sd": pm.HalfNormal.dist(1)})
    idata = quick_fit(model, 30, log_likelihood=True)
    tz.save(idata, tmp_path / "fit.nc")
    loaded, draws = tz.load(tmp_path / "fit.nc")
    xr.testing.assert_equal(loaded.term_premium(draws), model.term_premium(idata))
    forecast = loaded.forecast(draws, 2)
    assert forecast["maturity"].data.tolist() == YIELDS.columns.tolist()
    assert abs(forecast["macro"].isel(date=0).mean() - MACRO.loc["1999-12"].iloc[0, 0]) < 0.3

    def means(table, macro):
        models = {"model": lambda past: build(past, surveys=table, macro=macro)}
        options = {"draws": 10, "tune": 10, "cores": 1, "cache": None, "progressbar": False}
        return tz.backtest(models, YIELDS, start="1999-03", end="1999-05", **options).forecasts[
            "mean"
        ]

    changed = SURVEYS.assign(value=SURVEYS["value"] + (SURVEYS["published"] > "1999"))
    same = means(SURVEYS, MACRO) == means(changed, MACRO.add(MACRO.index >= "1999-05", axis=0))
    assert same.all(("model", "horizon", "series")).data.tolist() == [True, True, False]


def test_it_agrees_with_bauer_and_rudebusch(research_data):
    published = json.loads((research_data / "bauer_rudebusch_estimates.json").read_text())
    table, theirs = tz.data.read(research_data / "bauer_rudebusch_monthly.csv"), published["pars"]
    yields, weights = table.iloc[:, :12], np.array(published["W"])[:3] / 1200
    model = build(yields, macro=table[["GRO", "INF"]], weights=weights)
    transition, centre = np.array(theirs["KP.ZZ"]), model.pymc["factor_centre"].get_value()
    values = {
        "lambda_q": np.subtract(theirs["lamQ"], 1),
        "k_inf_q": 1200 * theirs["kinfQ"],
        "factor_drift": theirs["KP.0Z"] + transition @ centre - centre,
        "factor_transition": transition,
        "factor_chol": np.array(theirs["L.Z"])[np.tril_indices(5)],
        "measurement_sd": 1200 * theirs["sige2"] ** 0.5,
    }
    found = model.loadings(values).isel(chain=0, draw=0) / 1200
    np.testing.assert_allclose(found["loadings"].T, published["est_llk"]["BcP"], atol=1e-12)
    np.testing.assert_allclose(found["intercept"], published["est_llk"]["AcP"], atol=1e-12)
    in_their_units = model.loglike(values, exact_portfolios=True) + 9 * 275 * np.log(1200)
    assert in_their_units == pytest.approx(theirs["llk"], abs=1e-4)


@pytest.mark.slow
def test_the_sampler_agrees_with_nuts_on_a_plain_truncated_prior():
    """The level's root presses against one here, where the transform and its Jacobian matter."""
    yields = YIELDS.loc[:"1992", [3, 24, 120]]
    fixed = {"lambda_q": -0.01, "k_inf_q": 0.1, "measurement_sd": 0.5, "factor_chol": 0.5}
    model = build(yields, factors=1, priors=fixed)
    ours = quick_fit(model, 4000, tune=300, chains=2).posterior.to_dataset()
    with pm.Model() as plain:
        sds = [model.pymc[f"factor_{x}_prior_sd"].get_value() for x in ("drift", "transition")]
        free = {
            "factor_drift": pm.Normal("factor_drift", 0, sds[0]),
            "factor_transition": pm.TruncatedNormal("factor_transition", 1, sds[1], upper=1),
        }
        given = {name: model.pymc[name] for name in fixed} | free
        tz.ops.StateSpace("yields", **model._system(given)._asdict(), observed=yields.to_numpy())
    theirs = pm.sample(3000, chains=2, cores=1, model=plain, random_seed=1, progressbar=False)
    assert_same_posterior(*(x.squeeze(drop=True) for x in (ours, theirs.posterior.to_dataset())))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"surveys": SURVEYS.iloc[:, 1:]}, "columns published, start.*spf_surveys"),
        ({"surveys": SURVEYS.assign(start="1980")}, "covers dates that had passed"),
        ({"surveys": SURVEYS.assign(end="1980")}, "ends before it starts"),
        ({"surveys": SURVEYS.assign(end="2100")}, "beyond 480 months"),
        ({"surveys": SURVEYS.assign(published="soon")}, "published has a cell that is no date"),
        ({"surveys": SURVEYS.assign(published="2020-01-05")}, "No survey was published"),
        ({"surveys": SURVEYS.assign(maturity=0.25)}, "Give it in months"),
        ({"surveys": SURVEYS.assign(value=np.nan)}, "Row 0 of surveys has no value"),
        ({"surveys": pd.concat([SURVEYS] * 2)}, "same rate and window"),
        ({"macro": MACRO.loc["1995":]}, "macro has no value for 1990-01"),
        ({"macro": YIELDS[3]}, "name of its own"),
        ({"weights": np.ones((3, 7))}, "3 independent rows of 7"),
        ({"yields": YIELDS.iloc[:20]}, "20 rows"),
        ({"priors": {"factor_transition": 1.01 * np.eye(3)}}, "unit circle"),
    ],
)
def test_bad_input(options, said):
    with pytest.raises(tz.InputError, match=said):
        build(**options)


def test_surveys_need_sampled_dynamics_and_the_yields_units():
    with pytest.raises(tz.InputError, match='Add dynamics="estimated"'):
        tz.AffineModel(YIELDS, surveys=SURVEYS)
    with pytest.warns(tz.DataWarning, match="both in percent"):
        build(surveys=SURVEYS.assign(value=SURVEYS["value"] / 100))
