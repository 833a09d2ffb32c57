import functools

import numpy as np
import pytest
from scipy import stats

import termzoo as tz
from support.curves import short_sample
from support.forward_rates import one_draw

LOW = (short_sample() - 3.2).loc[:"1993", [3, 24, 120]]  # it falls through zero


@functools.cache
def built(bound="auto"):
    yields = LOW - LOW.min(axis=None) + 0.01 if bound == 0 else LOW
    model = tz.ForwardRateVAR(yields.loc[: yields[3].idxmin()] if bound == 0 else yields, bound)
    return model, one_draw(model)[1]


def test_a_range_is_the_forecast_among_the_paths_within_it():
    model, values = built()
    free = np.concatenate([model.forecast(values, 2, random_seed=i).predicted[0] for i in range(5)])
    spreads = (free[..., 2] - free[..., 1]).mean(axis=1)
    low, high = np.quantile(spreads, [0.65, 0.9])
    stated = tz.Condition(120, minus=24, over=(1, 2), lower=low, upper=high)
    forecast = model.conditional_forecast(values, stated, 2)
    given, kept = forecast.predicted[0].to_numpy(), free[(low < spreads) & (spreads < high)]
    assert (abs(given.mean(axis=0) - kept.mean(axis=0)) < 0.1 * kept.std(axis=0)).all()
    np.testing.assert_allclose(given.std(axis=0), kept.std(axis=0), rtol=0.1)
    assert forecast.attrs["range_probability"] == pytest.approx(0.25, abs=0.02)


def test_the_report_compares_with_the_free_forecast_even_far_from_the_bound():
    model, values = built()
    free = model.forecast(values, 3, random_seed=1).predicted[0, :, 2, 0]
    stated = tz.Condition(3, at=3, value=float(free.quantile(0.95)), sd=0.01)
    forecast = model.conditional_forecast(values, stated, 3, random_seed=1)
    row = forecast.plausibility.to_pandas().iloc[0]
    assert row["baseline_95%"] == pytest.approx(stated.value)
    assert row["tail_probability"] == pytest.approx(0.05, abs=0.012)
    assert forecast.predicted[0, :, 2, 0].std() == pytest.approx(0.01, rel=0.1)
    z = (forecast.predicted - forecast.conditional_mean) / forecast.conditional_sd
    assert stats.kstest(z[0, :2000, 1, 2], "norm").pvalue > 0.001


def test_only_named_shocks_adjust():
    model, values = built(None)
    free = model.forecast(values, 1, random_seed=1).predicted[0, :, 0]
    target = {120: [float(free[:, 2].mean()) + 0.1]}
    given = model.conditional_forecast(values, target, 1, shocks="10Y", random_seed=1).predicted
    np.testing.assert_allclose(given[0, :, 0, 0], free[:, 0], atol=1e-10)
    np.testing.assert_allclose(given[0, :, 0, 2], target[120][0])
    with pytest.raises(tz.InputError, match="named shocks are too few"):
        model.conditional_forecast(values, {3: [0.0]}, 1, shocks=120)


def test_an_average_is_met_without_passing_a_hard_bound():
    model, values = built(0)
    paths = model.conditional_forecast(
        values, tz.Condition(3, over=(1, 3), value=0.02), 3
    ).predicted
    assert paths.min() == 0
    np.testing.assert_allclose(paths[..., 0].mean("date"), 0.02, atol=1e-8)


@pytest.mark.parametrize(
    ("conditions", "options", "message"),
    [
        (tz.Condition(3, over=(1, 2), upper=-0.1), {}, "lies below the lower bound of 0"),
        ([{24: [0.5]}, tz.Condition(24, minus=3, at=1, value=0.6)], {}, "put a yield below"),
        ({3: [0.1]}, {"shocks": 3, "order": [3, 24, 120]}, "takes no order"),
        ({3: [0.1]}, {"shocks": []}, "shocks is empty"),
        ({3: [0.1]}, {"exogenous": [1.0]}, "no regressors"),
    ],
)
def test_bad_scenarios(conditions, options, message):
    model, values = built(0)
    with pytest.raises(tz.InputError, match=message):
        model.conditional_forecast(values, conditions, 2, **options)
