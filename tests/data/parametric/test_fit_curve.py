import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize

import termzoo as tz

MONTHS = [3, 6, 12, 24, 36, 60, 84, 120]
NAMES = ["beta0", "beta1", "beta2", "beta3", "tau1", "tau2"]
pytestmark = pytest.mark.filterwarnings("error::termzoo.DataWarning")


def design(years, taus):
    x = [np.asarray(years, float) / tau for tau in taus]
    slopes = [(1 - np.exp(-z)) / z for z in x]
    humps = (slope - np.exp(-z) for slope, z in zip(slopes, x, strict=True))
    return np.column_stack([np.ones(len(years)), slopes[0], *humps])


def table(parameters, months=MONTHS):
    rows = [design(np.divide(months, 12), p[4:]) @ p[:4] for p in np.atleast_2d(parameters)]
    return pd.DataFrame(rows, pd.date_range("2001-01-31", periods=len(rows), freq="ME"), months)


def random_parameters(count):
    rng = np.random.default_rng(0)
    betas = rng.normal([5, -1, 0, 0], [1, 1.5, 3, 3], (count, 4))
    return np.hstack([betas, np.exp(rng.uniform(np.log(0.2), np.log(15), (count, 2)))])


def fit(*arguments, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This looks like a slip")  # the curves are unrelated
        return tz.data.fit_curve(*arguments, **options)


def test_exact_curves_are_found_and_hold_between_the_maturities():
    truth = random_parameters(200)
    curve = fit(table(truth))
    assert curve.errors.abs().max(axis=None) < 5e-4
    assert (curve.yields([18, 48, "8Y"]) - table(truth, [18, 48, 96])).abs().max(axis=None) < 2e-3


@pytest.mark.parametrize(("form", "humps"), [("svensson", 2), ("nelson_siegel", 1)])
def test_no_start_of_a_general_optimiser_does_better_on_noisy_curves(form, humps):
    rng, years = np.random.default_rng(1), np.divide(MONTHS, 12)
    yields = table(random_parameters(5)) + rng.normal(0, 0.05, (5, 8))
    ours, bounds = np.sqrt((fit(yields, form).errors ** 2).mean(axis=1)), np.log([0.05, 30])
    for y, error in zip(yields.to_numpy(), ours, strict=True):

        def errors(theta, y=y):
            x = design(years, np.exp(theta))
            return y - x @ np.linalg.lstsq(x, y)[0]

        starts = rng.uniform(*bounds, (12 * humps, humps))
        least = min(optimize.least_squares(errors, x, bounds=bounds).cost for x in starts)
        assert error < np.sqrt(2 * least / 8) + 1e-4


def test_decays_may_meet_and_cross():
    truth = np.array([[5, -2, 3, -5, 2, tau] for tau in np.linspace(1.8, 2.2, 41)])
    curve = fit(table(truth))
    assert (curve.yields([4, 100]) - table(truth, [4, 100])).abs().max(axis=None) < 1e-3
    assert np.log(curve.parameters[["tau1", "tau2"]]).diff().abs().max(axis=None) < 0.5


def test_a_decay_that_the_data_do_not_fix_stays_where_it_was():
    truth = np.array([[5, -2, 3, -4 * (t < 2), 1 + 0.05 * t, 6] for t in range(12)])
    found = fit(table(truth).round(4)).parameters
    np.testing.assert_allclose(found["tau1"], truth[:, 4], rtol=0.03)
    np.testing.assert_allclose(found["tau2"], 6, rtol=0.1)


def test_a_tolerance_buys_steadier_decays_at_no_more_than_its_price():
    yields = table(np.tile([5, -2, 1, -1, 1, 5], (60, 1)))
    yields += np.random.default_rng(0).normal(0, 0.03, yields.shape)
    curves = fit(yields), fit(yields, tolerance=0.01)
    best, steady = (np.sqrt((curve.errors**2).mean(axis=1)) for curve in curves)
    assert (steady - best).between(-1e-4, 0.01).all()
    moves = [np.log(curve.parameters["tau2"]).diff().abs().mean() for curve in curves]
    assert moves[1] < moves[0] / 2


def test_later_dates_change_nothing():
    yields = tz.data.load("us_yields").loc["1990":"1994"]
    whole, early = (fit(part).parameters[:20] for part in (yields, yields[:20]))
    pd.testing.assert_frame_equal(whole, early, rtol=1e-6)


def test_forward_rates_average_to_the_yields():
    for compounding in (None, 1):
        published = pd.DataFrame(random_parameters(2), columns=NAMES)
        curve = tz.data.curve_from_parameters(published, compounding=compounding)
        months = np.linspace(12, 84, 201)
        mean = integrate.simpson(curve.forwards(months), x=months) / 72
        np.testing.assert_allclose(curve.forwards(12, length=72)[12], mean, atol=1e-6)
    annual = table(published.to_numpy())[60].to_numpy()
    np.testing.assert_allclose(curve.yields(60)[60], 100 * np.log1p(annual / 100))


@pytest.mark.parametrize("coupons", [1, 2])
def test_par_yields_give_the_zero_curve_behind_them(coupons):
    truth, months = random_parameters(10), [3, 6, 12, 24, 60, 84, 120, 240, 360]
    par = table(truth, months)
    for m in months:
        paid = np.arange(12 // coupons, m + 1, 12 // coupons) if m >= 12 else np.array([m])
        prices = np.exp(-table(truth, paid) * paid / 1200)
        par[m] = 100 * (1 - prices[m]) / prices.sum(axis=1) * 12 / paid[0]
    par.iloc[3, 4] = np.nan
    curve = fit(par, quotes="par", coupons=coupons)
    assert (curve.yields() - table(truth, months)).abs().max(axis=None) < 2e-3
    assert curve.errors.abs().max(axis=None) < 5e-4
    assert curve.errors.isna().equals(par.isna().rename_axis(columns="maturity"))


def test_names_that_show_par_yields_are_heeded():
    yields = table(random_parameters(1), [12, 24, 36, 60, 84, 120])
    named = fit(yields.rename(columns=lambda m: f"DGS{m // 12}"))
    assert "par yields" in repr(named)
    pd.testing.assert_frame_equal(named.parameters, fit(yields, quotes="par").parameters)
    assert fit(yields.iloc[0]).quotes == "zero"


def test_few_maturities_give_a_simpler_form_or_none_and_extrapolation_warns():
    yields = table(np.tile([5, -2, 3, 0, 2, 6], (4, 1)))
    yields.iloc[1, 5:], yields.iloc[2, 3:] = np.nan, np.nan
    with (
        pytest.warns(tz.DataWarning, match="Nelson-Siegel's is fitted on 2001-02-28"),
        pytest.warns(tz.DataWarning, match="empty on 2001-03-31"),
    ):
        curve = tz.data.fit_curve(yields)
    assert curve.form.tolist() == ["svensson", "nelson_siegel", "none", "svensson"]
    assert curve.yields(30)[30].isna().tolist() == [False, False, True, False]
    with pytest.warns(tz.DataWarning, match="extrapolated to 120 months on 2001-02-28"):
        assert curve.yields([12, 120]).iloc[1, 1] == pytest.approx(yields.iloc[0, -1], abs=1e-4)
    with pytest.warns(tz.DataWarning, match="extrapolated to 0 months on 3 of 4 dates"):
        assert curve.forwards(0).iloc[1, 0] == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize("level", [0.0, 4.0])
def test_a_flat_curve_stays_flat(level):
    curve = fit(table([level, 0, 0, 0, 1, 2]))
    np.testing.assert_allclose(curve.forwards([3, 50]), level, atol=1e-6)


ONE = table([5, -2, 3, 1, 2, 6])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit(ONE, "spline"), "form is 'spline'"),
        (lambda: fit(ONE, quotes="forward"), "quotes is 'forward'"),
        (lambda: fit(ONE[[3, 12, 120]]), "needs 4"),
        (lambda: fit(ONE.to_numpy()), "Pass a table"),
        (lambda: fit(ONE.mask(ONE > 5, -999)), "leave the cell empty"),
        (lambda: fit(ONE).yields(-3), "from 0 to 1200"),
        (lambda: tz.data.curve_from_parameters(ONE), "No column is named like beta0"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(tz.InputError, match=message):
        call()


ECB = "KEY,FREQ,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\n" + "".join(
    f"YC.B.U2.EUR.4F.G_N_A.SV_C_YM.{name.upper()},B,{name.upper()},2024-01-0{day},{value}\n"
    for name, value in zip(NAMES, [5.5, -2.5, 3.5, 1.5, 2.5, 6.5], strict=True)
    for day in (2, 3)
)
KEY = "BBSIS.D.I.ZST.{}.EUR.S1311.B.A604._Z.R.A.A._Z._Z.A"


def test_published_parameters_are_found_by_their_providers_names(tmp_path):
    values, files = [5.5, -2.5, 3.5, 1.5, 2.5, 6.5], []
    for code, value in zip(["B0", "B1", "B2", "B3", "T1", "T2"], values, strict=True):
        rows = "".join(f"2024-01-0{day};{str(value).replace('.', ',')};\n" for day in (2, 3))
        files.append(tmp_path / f"{code}.csv")
        files[-1].write_text(
            f";{KEY.format(code)};{KEY.format(code)}_FLAGS\nDezimalstellen;5;\n{rows}"
        )
    (tmp_path / "ecb.csv").write_text(ECB)
    with warnings.catch_warnings(action="ignore"):
        german, euro = tz.data.read(files), tz.data.read(tmp_path / "ecb.csv")
    with pytest.warns(tz.DataWarning, match="compounded once a year"):
        curves = [tz.data.curve_from_parameters(frame) for frame in (german, euro)]
    for curve in curves:
        np.testing.assert_allclose(curve.yields(MONTHS), table([values] * 2))
    with pytest.raises(tz.InputError, match="both beta0"):
        tz.data.curve_from_parameters(euro.join(german))


def test_an_unused_tau_and_a_missing_parameter():
    rows = [[5, -2, 3, 0, 2, -999.99], [5, -2, 3, 1, 2, np.nan], [np.nan] * 6]
    with pytest.warns(tz.DataWarning, match="missing on 1,"):
        curve = tz.data.curve_from_parameters(pd.DataFrame(rows, columns=map(str.upper, NAMES)))
    assert curve.form.tolist() == ["nelson_siegel", "none", "none"]
    np.testing.assert_allclose(curve.yields(MONTHS)[:1], table([5, -2, 3, 0, 2, 1]))


def test_the_federal_reserves_parameters_give_its_other_columns(research_data):
    frame = tz.data.read(research_data / "provider-files" / "feds200628.csv")
    curve = tz.data.curve_from_parameters(frame)
    for method, code in ((curve.yields, "Y"), (curve.forwards, "F"), (curve.par_yields, "PY")):
        np.testing.assert_allclose(method(60)[60], frame[f"SVEN{code}05"], atol=1e-4)
    with pytest.warns(tz.DataWarning, match="extrapolated to 120"):
        curve.yields(120)


def test_the_federal_reserves_curves_are_refitted_within_half_a_basis_point(research_data):
    published = tz.data.read(research_data / "gsw_parameters_1961_month_end.csv").loc["1980":]
    yields = tz.data.curve_from_parameters(published).yields(MONTHS)
    assert (fit(yields).errors.abs() < 0.005).all(axis=None)
