"""Scenarios on small VARs whose paths are written out as dense normals."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import termzoo as tz
from termzoo.models import Condition, FittedVAR, VARModel
from termzoo.models.analysis import in_periods, lasting, read_scenario
from termzoo.models.analysis._truncated import within_box

pytestmark = pytest.mark.filterwarnings("error::termzoo.ModelWarning", "error::RuntimeWarning")

HORIZON, NAMES = 4, ["a", "b"]
MONTHS = pd.date_range(end="2025-10-31", periods=30, freq="ME", name="date")
DATA = np.random.default_rng(0).normal(size=(30, 2))
SLOPES = np.array([[0.1, -0.2], [0.7, 0.3], [-0.2, 0.6], [0.2, 0.0], [0.1, -0.1]])
ROOT = np.array([[1.0, 0.0], [0.5, 0.8]])
VOLATILITY = np.array([[0.0, 0.3], [0.4, -0.2], [-0.3, 0.1], [0.2, 0.5]])


class Stated(VARModel):
    """A VAR of two lags, whose draws take each of some ``scales`` of its shocks in turn."""

    def __init__(self, draws, scales=(1.0,), dates=MONTHS, drifting=False, **fields):
        self.kind = np.arange(draws) % len(scales)
        self.scales, self.drifting, self.fields = np.array(scales), drifting, fields
        self.frame = pd.DataFrame(DATA.copy(), dates, NAMES)
        self.idata = xr.Dataset({"kind": (("chain", "draw"), [self.kind])}).assign_coords(
            chain=[0], draw=range(draws)
        )

    def posterior_draws(self, idata, draws=1):
        return idata

    def future(self, scale):
        """Give one draw's coefficients and Cholesky factors by date."""
        t = np.arange(HORIZON)[:, None, None] * self.drifting
        roots = scale * (ROOT + 0.1 * t * np.tri(2, k=-1)) * np.exp(0.5 * VOLATILITY)[:, None]
        return SLOPES * (1 - 0.1 * t), roots

    def fitted_var(self, posterior):
        kind = posterior["kind"].data.ravel()
        now = np.tile(SLOPES, (len(kind), 1, 1)), self.scales[kind, None, None] * ROOT

        def ahead(horizon, rng):
            if self.drifting:
                return [np.array(x)[kind] for x in zip(*map(self.future, self.scales), strict=True)]
            return lasting(now, np.tile(VOLATILITY, (len(kind), 1, 1)))

        fields = {name: values[kind] for name, values in self.fields.items()}
        return FittedVAR(self.frame, 2, lambda t: now, ahead, **fields)

    def dense(self, scale=1.0, past=DATA, shifts=(0,) * HORIZON, impact=lambda root: root):
        """Give the path's mean and its loadings on the shocks, by running the equation forward."""

        def path(shocks):
            y = list(past)
            for b, root, e, shift in zip(*self.future(scale), shocks, shifts, strict=True):
                y.append(np.r_[1, y[-1], y[-2]] @ b + shift + impact(root) @ e)
            return np.ravel(y[-HORIZON:])

        mean = path(np.zeros((HORIZON, 2)))
        return mean, np.array([path(e.reshape(-1, 2)) - mean for e in np.eye(2 * HORIZON)]).T

    def given(self, conditions, **options):
        return self.conditional_forecast(self.idata, conditions, HORIZON, random_seed=1, **options)


def flat(forecast, name="predicted"):
    return forecast[name].data.reshape(-1, 2 * HORIZON)


def cell(step, series):
    return np.eye(2 * HORIZON)[2 * (step - 1) + NAMES.index(series)]


def assert_normal(forecast, mean, covariance):
    sds, paths = np.sqrt(np.diag(covariance).clip(0)), flat(forecast)
    np.testing.assert_allclose(flat(forecast, "conditional_mean")[0], mean, atol=1e-10)
    np.testing.assert_allclose(flat(forecast, "conditional_sd")[0], sds, atol=1e-6)
    error = 1 / np.sqrt(len(paths))
    assert (abs(paths.mean(axis=0) - mean) <= 4 * error * sds + 1e-9).all()
    assert (abs(np.cov(paths.T) - covariance) <= 6 * error * np.outer(sds, sds) + 1e-9).all()


def assert_alike(ours, reference, effective):
    """Compare whole distributions, cell by cell, at a level of about 1 in 10,000 for each."""
    limit = 2.25 * np.sqrt(1 / effective + 1 / len(reference))
    for one, other in zip(ours.round(8).T, reference.round(8).T, strict=True):
        assert stats.ks_2samp(one, other, method="asymp").statistic < limit


@pytest.mark.parametrize("drifting", [False, True])
def test_values_averages_and_spreads_give_the_dense_normal(drifting):
    model = Stated(4000, drifting=drifting)
    forecast = model.given(
        [
            Condition("a", at="2026-02", minus="b", value=0.5, sd=0.3),
            Condition("b", over=2025, value=0.1),
            {"a": [1.0]},
            Condition("b", over=(3, "2026-02"), value=-1.0, sd=2.0),
        ]
    )
    rows = np.array(
        [
            cell(4, "a") - cell(4, "b"),
            (cell(1, "b") + cell(2, "b")) / 12,
            cell(1, "a"),
            (cell(3, "b") + cell(4, "b")) / 2,
        ]
    )
    mean, loadings = model.dense()
    joint, values = loadings @ loadings.T, np.array([0.5, 0.1, 1.0, -1.0])
    expected, own = rows @ mean + [0, DATA[-10:, 1].sum() / 12, 0, 0], rows @ joint @ rows.T
    gain = joint @ rows.T @ np.linalg.inv(own)
    covariance = joint + gain @ (np.diag([0.09, 0, 0, 4]) - own) @ gain.T
    assert_normal(forecast, mean + gain @ (values - expected), covariance)

    table, sds = forecast["plausibility"].to_pandas(), np.sqrt(np.diag(own))
    assert table.index[1] == "b over 2025-01 to 2025-12 = 0.1"
    np.testing.assert_allclose(table["baseline_mean"], expected)
    np.testing.assert_allclose((table["baseline_95%"] - expected) / sds, 1.645, atol=0.13)
    np.testing.assert_allclose(
        table["tail_probability"], stats.norm.sf(abs(values - expected) / sds)
    )
    divergence = (values - expected) @ np.linalg.solve(own, values - expected) / 2
    assert forecast.calibrated_q == pytest.approx((1 + (1 - np.exp(-divergence / 4)) ** 0.5) / 2)


def test_the_size_of_exact_shocks_is_the_mahalanobis_distance():
    model, rows = Stated(5), np.array([cell(1, "a"), cell(3, "b")])
    mean, loadings = model.dense()
    gap, own = [1.0, -2.0] - rows @ mean, rows @ loadings
    distance = gap @ np.linalg.solve(own @ own.T, gap)
    forecast = model.given({"a": [1.0], "b": [np.nan, np.nan, -2.0]})
    assert forecast.shock_size == pytest.approx(np.sqrt(distance / 2))
    assert forecast.shock_probability == pytest.approx(stats.chi2.sf(distance, 2))


RANGES = [
    Condition("a", at=range(1, 3), lower=-1.0, upper=3.0),
    Condition("a", at=4, minus="b", lower=1.0),
    Condition("b", over=(2, 4), upper=0.0),
]


def inside(y):
    ranged = (y[:, [0, 2]] > -1).all(axis=1) & (y[:, [0, 2]] < 3).all(axis=1)
    return ranged & (y[:, 6] - y[:, 7] > 1) & (y[:, 3::2].mean(axis=1) < 0)


@pytest.mark.parametrize(
    "values", [[], [Condition("b", at=1, value=0.0), Condition("a", at=3, value=1.0, sd=0.5)]]
)
def test_ranges_equal_rejection_sampling(values):
    scales = (0.3, 1.0, 2.5)
    many = Stated(60_000, scales)
    if values:
        free = flat(many.given(values))
    else:
        shocks = np.random.default_rng(2).normal(size=(len(many.kind), 2 * HORIZON))
        mean, loadings = many.dense()
        free = mean + many.scales[many.kind, None] * shocks @ loadings.T
    kept, model = inside(free), Stated(12_000, scales)
    forecast = model.given(RANGES + values)
    assert inside(flat(forecast)).all()
    assert_alike(flat(forecast), free[kept], forecast.effective_draws)
    assert forecast.range_probability == pytest.approx(kept.mean(), rel=0.05)
    shares = np.bincount(model.kind[forecast["posterior_draw"][0]]) / len(model.kind)
    np.testing.assert_allclose(shares, np.bincount(many.kind[kept]) / kept.sum(), atol=0.025)
    assert np.ptp(shares) > 0.15  # so that unweighted draws would fail
    assert len(np.unique(flat(forecast)[:, 7])) == len(model.kind)
    spread = flat(forecast, "conditional_sd")[:, 7]
    scores = (flat(forecast) - flat(forecast, "conditional_mean"))[:, 7] / spread
    assert stats.kstest(scores, "norm").pvalue > 1e-4


def test_a_range_far_in_the_tail():
    model = Stated(4000)
    mean, loadings = model.dense()
    centre, sd = mean[6], np.linalg.norm(loadings[6])
    wide = Condition("a", at=[1, 2, 3], lower=-500, upper=500)  # which mislead plain GHK draws
    with pytest.warns(tz.ModelWarning, match="all but rules out 'a in 2026-02 above"):
        forecast = model.given([wide, Condition("a", at=4, lower=centre + 12 * sd)])
    scores = (flat(forecast)[:, 6] - centre) / sd
    assert stats.kstest(scores, stats.truncnorm(12, np.inf).cdf).pvalue > 1e-4
    assert forecast.range_probability / stats.norm.sf(12) == pytest.approx(1, abs=0.05)
    assert forecast.effective_draws > 3000


def test_few_effective_draws_give_a_warning():
    model = Stated(400, np.r_[np.full(99, 0.5), 5.0])
    with pytest.warns(tz.ModelWarning, match="about 4 effective draws of 400"):
        model.given(Condition("a", at=1, lower=4.0))


def test_a_long_walk_stays_positive_as_often_as_theory_says():
    steps, bounds = np.tile(np.tri(40), (300, 1, 1)), np.zeros((300, 40))
    boxed = within_box(np.random.default_rng(1), steps, bounds, bounds + np.inf, 32)
    assert (boxed.normals.cumsum(axis=1) > 0).all()
    # Sparre Andersen's theorem
    assert np.exp(boxed.log_probability).mean() == pytest.approx(stats.binom.pmf(40, 80, 0.5), 0.05)


@pytest.mark.parametrize("drifting", [False, True])
def test_named_shocks_follow_the_stacked_formula(drifting):
    """The other shocks are restrictions too, to their own distribution, in one pseudo-inverse."""
    model, rows = Stated(4000, drifting=drifting), np.array([cell(2, "a"), cell(4, "b")])
    conditions = [Condition("a", at=2, value=1.0), Condition("b", at=4, value=0.5, sd=0.4)]
    with pytest.warns(tz.ModelWarning, match="to offset the others"):
        forecast = model.given(conditions, shocks="a", order=["b", "a"])
    mean, loadings = model.dense(
        impact=lambda root: np.linalg.cholesky((root @ root.T)[::-1, ::-1])[::-1]
    )
    stacked = np.vstack([rows @ loadings, np.eye(2 * HORIZON)[::2]])
    inverse = np.linalg.pinv(stacked)
    shift = inverse @ np.r_[[1.0, 0.5] - rows @ mean, np.zeros(HORIZON)]
    spread = inverse @ np.diag([0, 0.16, 1, 1, 1, 1]) @ inverse.T + np.eye(8) - inverse @ stacked
    assert_normal(forecast, mean + loadings @ shift, loadings @ spread @ loadings.T)


def test_named_shocks_meet_ranges_and_leave_the_others_alone():
    model, rng = Stated(6000), np.random.default_rng(3)
    forecast = model.given(Condition("b", at=[1, 3], lower=-0.5), shocks=["b"])
    mean, loadings = model.dense()
    shocks, waiting = rng.normal(size=(6000, 8)), np.arange(6000)
    for _ in range(10_000):  # try the named shocks again, until all but the rarest have succeeded
        waiting = waiting[((mean + shocks[waiting] @ loadings.T)[:, [1, 5]] < -0.5).any(axis=1)]
        shocks[waiting, 1::2] = rng.normal(size=(len(waiting), HORIZON))
    assert len(waiting) < 20
    assert (flat(forecast)[:, [1, 5]] >= -0.5).all()
    assert_alike(np.linalg.solve(loadings, (flat(forecast) - mean).T).T, shocks, 6000)
    assert "posterior_draw" not in forecast
    scores = (flat(forecast) - flat(forecast, "conditional_mean"))[:, 6]
    assert stats.kstest(scores / flat(forecast, "conditional_sd")[:, 6], "norm").pvalue > 1e-4


def test_a_shock_named_by_its_signs():
    model, signs = Stated(300), {"demand": {"a": 1, "b": 1}}
    with pytest.warns(tz.ModelWarning, match="to offset the others"):
        low, high = (model.given({"b": [x]}, shocks="demand", signs=signs) for x in (0.0, 0.1))
    assert (flat(high)[:, 0] > flat(low)[:, 0]).all()
    np.testing.assert_allclose(flat(high)[:, 1], 0.1)


def test_draws_without_a_rotation_are_nan(monkeypatch):
    monkeypatch.setattr("termzoo.models.analysis._var._TRIES", 1)
    with pytest.warns(tz.ModelWarning) as caught:
        forecast = Stated(100).given({"b": [0.0]}, shocks="up", signs={"up": {"a": 1, "b": 1}})
    lost = np.isnan(flat(forecast)[:, 1])
    assert str(caught[0].message).startswith(f"{lost.mean():.1%} of the draws found no rotation")
    np.testing.assert_allclose(flat(forecast)[~lost, 1], 0, atol=1e-9)
    assert np.isfinite(forecast.shock_size)


def test_a_shock_that_barely_moves_the_series_gives_a_warning():
    model = Stated(300, drifting=True)
    with pytest.warns(tz.ModelWarning, match="name more shocks"):
        model.given({"a": [np.nan, model.dense()[0][2]]}, shocks="b")


def test_each_draw_has_its_own_filled_values_and_shifts():
    rng, panel = np.random.default_rng(4), np.tile(DATA, (2, 1, 1))
    panel[:, -1, 0], panel[:, -5, 0] = [0.5, -1.0], [2.0, 1.0]
    shifts, ahead = rng.normal(size=(2, 28, 2)), 0.3 * rng.normal(size=(2, HORIZON, 2))
    model = Stated(300, (1.0, 1.0), panel=panel, shifts=shifts, shifts_ahead=ahead)
    model.frame.iloc[[-5, -1], 0] = np.nan
    free, given = model.given({"a": [np.nan]}), model.given(Condition("a", over=2025, value=0.2))
    for d in (0, 299):
        mean, _ = model.dense(past=panel[d % 2], shifts=ahead[d % 2])
        np.testing.assert_allclose(flat(free, "conditional_mean")[d], mean)
        year = np.r_[panel[d % 2, -10:, 0], flat(given)[d, [0, 2]]]
        assert year.mean() == pytest.approx(0.2)

    parts = model.historical_decomposition(model.idata)[0, :2]
    np.testing.assert_allclose(parts.sum("shock"), panel[:, 2:], atol=1e-12)
    effect = np.stack([shifts[:, 0], shifts[:, 1] + shifts[:, 0] @ SLOPES[1:3]], axis=1)
    np.testing.assert_allclose(parts.sel(shock="exogenous")[:, :2], effect)
    with pytest.raises(tz.InputError, match="without exogenous"):
        model.term_premium(model.idata)


def ending(freq, end="2025-12-31"):
    return pd.date_range(end=end, periods=30, freq=freq, name="date")


NUMBERS = pd.RangeIndex(30, name="period_number")


@pytest.mark.parametrize(
    ("dates", "when", "steps"),
    [
        (ending("YE"), {"at": 2027}, (2, 2)),
        (ending("YE"), {"over": (2025, 2028)}, (0, 3)),
        (ending("QS", "2025-04-01"), {"over": 2025}, (-1, 2)),
        (ending("QE"), {"at": "2026-05-15"}, (2, 2)),
        (ending("MS"), {"over": "2026Q2"}, (4, 6)),
        (ending("ME"), {"at": pd.Timestamp("2026-03-01")}, (3, 3)),
        (ending("W-FRI"), {"at": "2026-01-06"}, (2, 2)),
        (ending("W-FRI"), {"over": 2026}, (1, 52)),
        (ending("B"), {"at": "2026-01-05"}, (3, 3)),
        (ending("B"), {"over": ("2026-01-03", "2026-01-11")}, (3, 7)),
        (ending("D"), {"over": "2026-02"}, (32, 59)),
        (NUMBERS, {"over": (-1, 3)}, (-1, 3)),
        (NUMBERS, {"at": "31"}, (2, 2)),
    ],
)
def test_dates_on_every_calendar(dates, when, steps):
    scenario = read_scenario(Stated(1, dates=dates).frame, Condition("a", value=1, **when), None)
    weights = np.r_[scenario.past_weights[0, :, 0], scenario.weights[0, :, 0]]
    used = np.flatnonzero(weights) + 1 - scenario.past_rows
    assert used.tolist() == list(range(steps[0], steps[1] + 1))
    assert weights.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("dates", "label"), [(ending("YE"), 2027), (ending("B"), "2026-01-02"), (NUMBERS, 31)]
)
def test_a_labelled_path_on_other_calendars(dates, label):
    model = Stated(3, dates=dates)
    forecast = model.given({"a": pd.Series({label: 1.0})})
    date = label if dates is NUMBERS else str(label)
    np.testing.assert_allclose(forecast["predicted"].sel(date=date, series="a"), 1)
    assert (model.historical_decomposition(model.idata).indexes["date"] == dates[2:]).all()
    assert model.impulse_responses(model.idata, 2, date=dates[-3])["date"] == dates[-3]


def test_maturities_in_periods():
    months = pd.Index([1, 3, 18, 120])
    expected = {"YE": [1, 1, 1, 10], "QE": [1, 1, 6, 40], "W": [4, 13, 78, 520]}
    for freq, periods in (expected | {"B": [21, 63, 378, 2520]}).items():
        assert in_periods(months, ending(freq)).tolist() == periods
    with pytest.raises(tz.InputError, match="needs dates"):
        in_periods(months, NUMBERS)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"value": 1}, "either at="),
        ({"at": 1, "over": 2026, "value": 1}, "either at="),
        ({"at": (1, 3), "value": 1}, "for their average"),
        ({"over": (1, 2, 3), "value": 1}, "a year, or a pair"),
        ({"at": 1}, "either a value"),
        ({"at": 1, "value": 1, "upper": 2}, "either a value"),
        ({"at": 1, "lower": 1, "sd": 1}, "no sd"),
        ({"at": 1, "value": 1, "sd": 0}, "positive"),
        ({"at": 1, "value": np.nan}, "finite"),
        ({"at": 1, "lower": 2, "upper": 1}, "the smaller"),
        ({"at": 1, "minus": "a", "value": 1}, "from itself"),
        ({"at": 1, "minus": "c", "value": 1}, "use one of 'a', 'b'"),
        ({"at": 0, "value": 1}, "has passed"),
        ({"at": "2025-10", "value": 1}, "starts in 2025-11"),
        ({"over": 2024, "value": 1}, "has passed"),
        ({"over": (1990, 2025), "value": 1}, "too far"),
        ({"at": 2026, "value": 1}, "holds 12 periods"),
        ({"at": 1.5, "value": 1}, "whole number"),
        ({"at": "soon", "value": 1}, "write a date"),
        ({"over": 3, "value": 1}, r"\(1, 3\)"),
        ({"over": (3, 1), "value": 1}, "earlier of two"),
        ({"over": 2026, "value": 1}, "beyond the horizon"),
    ],
)
def test_a_bad_condition(stated, message):
    with pytest.raises(tz.InputError, match=message):
        Stated(3).given(Condition("a", **stated))


@pytest.mark.parametrize(
    ("conditions", "options", "message"),
    [
        ([{"a": [1, 2]}, Condition("a", over=(1, 2), value=3)], {}, "repeats or contradicts 'a in"),
        ([Condition("a", at=1, lower=0), Condition("a", at=1, upper=1)], {}, "both ends"),
        ([1.0, 2.0], {}, "must map series"),
        ([], {}, "must map series"),
        ({"a": [1]}, {"shocks": "b"}, "do not move it by then"),
        ({"a": [1] * 4, "b": [1] * 4}, {"shocks": "a"}, "too few to meet 'b in 2025-11 = 1'"),
        ({"a": [1]}, {"shocks": "c"}, "A shock is 'c'"),
        ({"a": [1]}, {"shocks": []}, "empty"),
        ({"a": [1]}, {"order": ["b", "a"]}, "shocks="),
        ({"a": [1]}, {"shocks": "a", "identification": "generalised"}, "overlap"),
        ({"a": [1]}, {"exogenous": [1]}, "no regressors"),
    ],
)
def test_a_bad_scenario(conditions, options, message):
    with pytest.raises(tz.InputError, match=message):
        Stated(3).given(conditions, **options)
