"""What 2020 does to MinnesotaVAR's forecasts of US production, prices and the bill rate."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import termzoo as tz

warnings.simplefilter("ignore", tz.DataWarning)
MODELS = {
    "default": tz.MinnesotaVAR,
    "separate": partial(tz.MinnesotaVAR, volatility="separate", outliers=True),
}
macro, rates = tz.data.load("us_macro"), tz.data.load("us_rates")
data = (100 * np.log(macro[["INDPRO", "CPIAUCSL"]])).join(rates["TB3MS"]).loc[:"2025"]

bands, scores = {}, {}
for name, build in MODELS.items():
    for end in ("2019-12", "2021-06"):
        model = build(data.loc[:end])
        idata = model.fit(random_seed=1, cores=1, progressbar=False)
        later = data.loc[end:].iloc[1:].to_numpy()
        forecast = model.forecast(idata, len(later))
        low, high = forecast["predicted"].isel(date=11).quantile([0.05, 0.95], ("chain", "draw"))
        bands[name, end] = (high - low).to_series()
    sd = forecast["conditional_sd"]
    density = np.exp(-0.5 * ((later - forecast["conditional_mean"]) / sd) ** 2) / sd
    score = np.log(density.mean(("chain", "draw"), skipna=False) / np.sqrt(2 * np.pi))
    scores[name] = score.mean("date").to_series()
print("Widths of the twelve-month 90% bands", pd.DataFrame(bands).round(2), sep="\n")
print(
    "Mean log score of the fits to 2021-06, up to 2025-12",
    pd.DataFrame(scores).round(2),
    sep="\n",
    flush=True,
)

options = {"draws": 300, "tune": 50, "cores": 1, "cache": None, "progressbar": False}
result = tz.backtest(MODELS, data, start="2020-12", horizon=[1, 3, 12], **options)
score = result.forecasts["log_score"].mean("origin")
print(
    "Mean log score when refitted each month", score.to_series().unstack("model").round(2), sep="\n"
)
