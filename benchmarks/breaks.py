"""A whole sweep of the break regression, beside one statsmodels draw of its coefficients alone."""

import numpy as np
import pandas as pd
from measure import peak_megabytes, seconds_each, smoother_draw, sweeper, timed

import termzoo as tz

rng = np.random.default_rng(1)


def problem(dates, predictors):
    index = pd.date_range("1700-01-31", periods=dates, freq="ME")
    x = pd.DataFrame(rng.normal(size=(dates, predictors)), index)
    return x[0] * np.sign(np.arange(dates) - dates / 2) + x[1] + 2 * rng.normal(size=dates), x


y, x = problem(143, 11)
design = np.column_stack([np.ones(143), x])[:, None]
calls = {
    "statsmodels": smoother_draw(y.to_numpy()[:, None], design, "kfs"),
    "default": sweeper(tz.BreakRegression(y, x)),
    "all 12 included": sweeper(tz.BreakRegression(y, x, priors={"inclusion_probability": 0.9999})),
    "breaking variance": sweeper(tz.BreakRegression(y, x, variance="breaks")),
    "10 x dates": sweeper(tz.BreakRegression(*problem(1430, 11))),
    "30 predictors": sweeper(tz.BreakRegression(*problem(143, 30))),
    "all 31 included": sweeper(
        tz.BreakRegression(*problem(143, 30), priors={"inclusion_probability": 0.9999})
    ),
}
times = seconds_each(calls)
for name, seconds in times.items():
    print(f"{name:22}{1e3 * seconds:8.3f} ms{seconds / times['statsmodels']:8.2f} x")

french = tz.data.load("french_portfolios").loc["1979-12":"2008-07"]
macro = tz.data.load("us_macro")[["CPIAUCSL", "INDPRO", "DPCERA3M086SBEA"]].pct_change() * 100
factors, returns = french.iloc[:, :4].join(macro), french.iloc[:, 5:33].sub(french["RF"], axis=0)
model = tz.FactorPricing(returns, factors)
idata, first = timed(lambda: model.fit(random_seed=1, cores=1, progressbar=False))
premia, second = timed(lambda: model.risk_premia(idata))
_, third = timed(lambda: premia.decomposition(factors.shift().iloc[:, :5]))
print(
    f"{returns.shape[1]} assets, {factors.shape[1]} factors, {len(returns)} months, "
    f"{premia.draws[:, :, 0, 0].size} draws: first pass {first:.0f} s, second {second:.0f} s, "
    f"decomposition {third:.0f} s, peak memory {peak_megabytes():.0f} MB"
)
found = idata["posterior"].attrs
print(
    f"R-hat {found['max_r_hat']:.4f}, bulk ESS {found['min_ess_bulk']:.0f}, tail ESS "
    f"{found['min_ess_tail']:.0f}, sweeps for each draw by asset {found['thin']}"
)
