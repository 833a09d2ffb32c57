"""Real-time records on five curves, beside a simple rule's: forecast_record.py [MODEL ...]

All are scored against a normal random walk with the constant variance of the sample so far.
"""

import os
import sys
from functools import partial
from pathlib import Path

import forecast_rule as rule
import numpy as np
import pandas as pd
from scipy import stats

import termzoo as tz

US = "liu_wu_monthly_to_2023.csv"
CURVES = {  # the file, its first and last year, and the first origin
    "US to 2007": (US, "1985", "2007", "1994-12"),
    "US from 2008": (US, "1985", None, "2007-12"),
    "euro area": ("euro_area_aaa_month_end.csv", None, None, "2011-12"),
    "Japan": ("wright_japan_month_end.csv", None, None, "1996-12"),
    "Germany": ("wright_germany_month_end.csv", "1985", None, "1994-12"),
}


MODELS = {
    "forward-rate": tz.ForwardRateVAR,
    "nelson-siegel": tz.DynamicNelsonSiegel,
    "arbitrage-free": partial(tz.DynamicNelsonSiegel, arbitrage_free=True),
}


def ours(name, curve, start):
    options = {"horizon": rule.HORIZONS, "cache": None, "progressbar": False, "random_seed": 1}
    result = tz.backtest({"ours": MODELS[name]}, curve, start=start, **options)
    f = result.forecasts.sel(model="ours")
    variance = (curve.diff() ** 2).expanding().mean().loc[start:].to_numpy()[:-1, None]
    walk = stats.norm.logpdf(f.actual, f["last"], np.sqrt(variance * np.c_[rule.HORIZONS]))
    errors = [((f.actual - f[name]) ** 2).mean("origin") for name in ("mean", "last")]
    scores = {
        "rmsfe": np.sqrt(errors[0] / errors[1]).mean("series").to_series(),
        "log_score": (f.log_score - walk).mean(("origin", "series")).to_series(),
        "coverage": result.score("coverage").loc["ours"].mean(axis=1),
    }
    return pd.DataFrame(scores)


def bands(curve):
    """Give the three-month yield's 90% bands from the end of a sample."""
    model = tz.ForwardRateVAR(curve)
    idata = model.fit(random_seed=1, progressbar=False)
    table = tz.diagnostics.forecast_table(model.forecast(idata)).xs(3, level="maturity")
    ends = {(h, end): table[end].iloc[h - 1] for h in (1, 12) for end in ("lower", "upper")}
    checks = {("fit", name): idata.posterior.attrs[name] for name in ("max_r_hat", "min_ess_bulk")}
    return pd.Series({("now", ""): curve[3].iloc[-1]} | ends | checks)


def show(table):
    print(table.to_string(float_format="{:.3f}".format), end="\n\n", flush=True)


if __name__ == "__main__":
    if not (folder := os.environ.get("TERMZOO_DATA")):
        print("Skipped: these curves are not bundled. Point TERMZOO_DATA at them.")
        sys.exit()
    curves = {name: rule.read(Path(folder) / c[0]).loc[c[1] : c[2]] for name, c in CURVES.items()}
    cuts = ("2011-12", "2014-06", "2021-03", "2022-06")
    samples = curves | {f"US to {cut}": curves["US from 2008"].loc[:cut] for cut in cuts}
    if "forward-rate" in (names := sys.argv[1:] or list(MODELS)):
        show(pd.DataFrame({name: bands(curve) for name, curve in samples.items()}).T)
    found = {}
    for label, curve in curves.items():
        start = CURVES[label][3]
        parts = {name: ours(name, curve, start) for name in names} | {
            "rule": rule.score(curve, start)
        }
        show(found.setdefault(label, pd.concat(parts, axis=1)).rename_axis(label))
    scores = pd.concat(found)
    show(scores.groupby(level=0, sort=False).mean())
    show(scores.groupby(level=1).mean())
    show(scores.mean().unstack())
