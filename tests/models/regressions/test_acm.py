import numpy as np
import pandas as pd
import pytest

import termzoo as tz
from termzoo.ops.compiler import evaluate

YIELDS = tz.data.load("us_yields").loc["1985":]
pytestmark = pytest.mark.filterwarnings("ignore::termzoo.DataWarning", "ignore:The model misses")


def test_it_recovers_an_exact_affine_model():
    """With no errors, the fit is exact, and the expectations are those of the least-squares VAR."""
    rng, months = np.random.default_rng(0), np.arange(1, 121)
    x, sds = np.zeros((600, 2)), np.array([0.2, 0.1])
    for t in range(1, len(x)):
        x[t] = [0.95, 0.8] * x[t - 1] + sds * rng.normal(size=2)
    weights = np.eye(120)[[2, 119]] * [[1], [-1]] + np.eye(120)[[119, 2]] * [[0], [1]]
    a, b = evaluate(
        list(tz.ops.jsz_loadings([-0.005, -0.06], 0.03, np.diag(sds**2), weights, months))
    )
    yields = a + (x - x.mean(0) + [4, -1]) @ b.T
    dates = pd.date_range("1970-01-31", periods=len(x), freq="ME")
    result = tz.acm(pd.DataFrame(yields, dates, months), 2)
    np.testing.assert_allclose(result.fitted, yields, atol=0.002)
    x -= x.mean(0)
    transition = np.linalg.lstsq(np.c_[x[:-1], np.ones(len(x) - 1)], x[1:])[0][:2].T
    slopes = np.cumsum([b[0] @ np.linalg.matrix_power(transition, h) for h in range(120)], axis=0)
    convexity = yields[:, 0].mean() + x @ slopes.T / months - result.expected
    assert convexity.std().max() < 1e-8
    assert 0 < convexity[120].iloc[0] < 0.02
    pd.testing.assert_frame_equal(result.term_premium, result.fitted - result.expected)


def test_it_is_near_the_official_series(research_data):
    def monthly(name, column):
        return tz.data.read(research_data / name)[column].to_period("M")

    curve = tz.data.read(research_data / "gsw_parameters_1961_month_end.csv")
    yields = tz.data.curve_from_parameters(curve).yields(range(1, 121)).to_period("M")
    funds = monthly("fed_funds_monthly.csv", "month_end").loc[yields.index]
    line = np.polyfit(funds["1982":], yields.loc["1982":, 1], 1)
    short = yields[1].where(yields.index.year >= 1982, np.polyval(line, funds))
    premium = tz.acm(yields, short_rate=short).term_premium[120].to_period("M")
    assert ((premium - monthly("acm_official_monthly.csv", "ACMTP10")) ** 2).mean() ** 0.5 < 0.08


def test_few_maturities_are_filled_sanely_and_it_says_so():
    noisy = YIELDS + np.random.default_rng(0).normal(0, 0.02, YIELDS.shape)
    with pytest.warns(tz.DataWarning, match="every month from 1 to 120.*fit_curve.*short_rate="):
        result = tz.acm(noisy, 3)
    np.testing.assert_allclose(result.yields[YIELDS.columns], noisy)
    assert (result.yields[1] - noisy[3]).abs().max() < 0.5
    whole = tz.data.fit_curve(YIELDS, "nelson_siegel").yields(range(1, 121))
    gap = tz.acm(whole, 3).term_premium - tz.acm(whole[YIELDS.columns], 3, whole[1]).term_premium
    assert gap[120].abs().max() < 0.1


def test_weekly_yields_have_the_estimates_of_their_month_ends():
    monthly = tz.acm(YIELDS.loc["2000":"2007"], 3)
    weeks = pd.date_range("2000-01-28", "2008-01-11", freq="W-FRI")
    rows = np.minimum(12 * (weeks.year - 2000) + weeks.month - 1, len(monthly.yields) - 1)
    weekly = tz.acm(monthly.yields.iloc[rows].set_axis(weeks), 3)
    np.testing.assert_allclose(weekly.term_premium, monthly.term_premium.iloc[rows], atol=1e-8)


@pytest.mark.parametrize(
    ("yields", "options", "said"),
    [
        (YIELDS.iloc[2::3], {}, "monthly or more frequent"),
        (YIELDS[[3, 12, 60, 120]], {}, "5 factors need as many maturities"),
        (YIELDS[[3, 60, 120]], {"factors": 3}, "filling the monthly grid needs 4"),
        (YIELDS.iloc[:20], {}, "20 rows"),
        (YIELDS, {"factors": 0}, "factors"),
        (YIELDS, {"short_rate": YIELDS[3].iloc[5:]}, "short_rate has no value for 1985-01"),
        (YIELDS, {"short_rate": YIELDS}, "short_rate has 7 columns"),
    ],
)
def test_bad_input(yields, options, said):
    with pytest.raises(tz.InputError, match=said):
        tz.acm(yields, **options)


def test_a_short_rate_in_other_units_is_doubted():
    with pytest.warns(tz.DataWarning, match="percent a year"), pytest.raises(tz.InputError):
        tz.acm(YIELDS, 3, short_rate=YIELDS[3] / 100)


def test_five_factors_survive_eight_unsmoothed_maturities(research_data):
    whole = tz.data.yield_curve(tz.data.read(research_data / "liu_wu_monthly_to_2023.csv"))
    for end in ("1999", "2004", "2009", "2023"):
        yields = whole.loc["1985":end]
        few = tz.acm(yields[[3, 6, 12, 24, 36, 60, 84, 120]])
        assert few.fitted[120].corr(yields[120]) > 0.9
        if end != "1999":  # the shortest sample is fitted poorly, and has a test of its own
            assert (few.fitted[120] - yields[120]).std() < 0.2


def test_a_poor_fit_to_a_short_sample_is_reported(research_data):
    whole = tz.data.yield_curve(tz.data.read(research_data / "liu_wu_monthly_to_2023.csv"))
    with pytest.warns(tz.ModelWarning, match="misses the 120-month yield"):
        tz.acm(whole.loc["1985":"1999", [3, 6, 12, 24, 36, 60, 84, 120]])
