"""A whole TVP-VAR sweep on Primiceri's problem, beside statsmodels drawing the coefficients alone."""

import arviz as az
import numpy as np
import pandas as pd
from measure import (
    peak_megabytes,
    research_data,
    seconds_each,
    smoother_draw,
    sweeper,
    tenfold,
    timed,
)

import termzoo as tz
from termzoo._replicate.yield_spread import latest
from termzoo.models.conjugate import lagged_rows

data = research_data("primiceri_quarterly.csv")
print("data:", "bundled series" if data is None else "Primiceri's")
data = latest().iloc[:195, [1, 0, 3]] if data is None else data
rows = lagged_rows(data.to_numpy(), 2)[40:]
design = np.array([np.kron(np.eye(3), x) for x in rows[:, :7]])
long = tenfold(data).iloc[: 42 + 1530]
calls = {
    "statsmodels, Cholesky": smoother_draw(rows[:, 7:], design, "cfa"),
    "statsmodels, Kalman": smoother_draw(rows[:, 7:], design, "kfs"),
    "termzoo": sweeper(tz.TVPVAR(data)),
    "stable": sweeper(tz.TVPVAR(data, stable=True)),
    "scales estimated": sweeper(tz.TVPVAR(data, estimate_scales=True)),
    "10 x dates": sweeper(tz.TVPVAR(long)),
}
times = seconds_each(calls)
fastest = min(times["statsmodels, Cholesky"], times["statsmodels, Kalman"])
for name, seconds in times.items():
    print(f"{name:22}{1e3 * seconds:8.3f} ms{seconds / fastest:8.2f} x")

options = {"random_seed": 1, "cores": 1, "progressbar": False}
posterior = tz.TVPVAR(data).fit(**options).posterior
least = float(az.ess(posterior["residual_sd"]).min())
print(
    f"default fit: {posterior.attrs['sampling_time']:.1f} s, R-hat {posterior.attrs['max_r_hat']:.3f}, "
    f"{30_000 / least:.0f} sweeps per effective draw of the worst residual sd"
)
del posterior

four = latest().iloc[: 42 + 186]
model = tz.TVPVAR(four, preset="thesis", stable=True)
idata, seconds = timed(lambda: model.fit(3000, tune=500, chains=1, thin=10, **options))
figures, more = timed(lambda: pd.Series([model.predictability(idata, h).median() for h in (4, 8)]))
print(
    f"four variables, 35,000 sweeps: {seconds:.0f} s, R² {more:.0f} s, peak {peak_megabytes():.0f} MB"
)
