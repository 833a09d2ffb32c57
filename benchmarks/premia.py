"""The term-premium models: their speed, and their distance from the official series."""

import os
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
from measure import cpu_fit, peak_megabytes, research_data, seconds_each, tenfold
from pyacm import NominalACM

import termzoo as tz

if not os.environ.get("TERMZOO_DATA"):
    sys.exit(
        print("Skipped: these curves and surveys are not bundled. Point TERMZOO_DATA at them.")
    )
warnings.simplefilter("ignore", tz.DataWarning)
DRAWS, MONTHS = ("chain", "draw"), [3, 6, 12, 24, 36, 60, 84, 120]
BIAS = {"survey_bias": pm.Normal.dist(0, 0.3)}
official = {
    "ACM": research_data("acm_official_monthly.csv")["ACMTP10"].to_period("M"),
    "Kim-Wright": research_data("kim_wright_monthly.csv")["THREEFYTP10"].to_period("M"),
}


def gap(premium, name):
    return 100 * ((premium.to_period("M") - official[name]) ** 2).mean() ** 0.5


gsw = tz.data.curve_from_parameters(research_data("gsw_parameters_1961_month_end.csv"))
grid = gsw.yields(range(1, 122)).resample("ME").last()
curve = grid.loc[:, :120]
funds = research_data("fed_funds_monthly.csv")["month_end"].resample("ME").last()[curve.index]
line = np.polyfit(funds["1982":], curve.loc["1982":, 1], 1)
short = curve[1].where(curve.index.year >= 1982, np.polyval(line, funds))
calls = {
    "ours": partial(tz.acm, curve),
    "pyacm": partial(NominalACM, curve / 100, selected_maturities=[6, *range(12, 121, 12)]),
    "tenfold": partial(tz.acm, tenfold(curve.loc["1980":])),
    "once": partial(tz.acm, curve.loc["1980":]),
}
times, ours = seconds_each(calls, 3), calls["ours"]().term_premium
print(
    f"acm: {1000 * times['ours']:.0f} ms, pyacm {1000 * times['pyacm']:.0f} ms; ten times the dates cost "
    f"{times['tenfold'] / times['once']:.1f} times as much. Largest difference "
    f"{100 * np.abs(ours - 100 * calls['pyacm']().tp).max(axis=None):.1e} bp. From the official premium: "
    f"{gap(ours[120], 'ACM'):.1f} bp, and {gap(tz.acm(curve, short_rate=short).term_premium[120], 'ACM'):.1f}"
    " with the funds rate."
)

yields = tz.data.yield_curve(research_data("liu_wu_monthly_to_2023.csv")).loc["1985":, MONTHS]
whole = tz.data.yield_curve(research_data("liu_wu_monthly_to_2023.csv")).loc["1985":]
filled, full = (tz.acm(x).term_premium[120] for x in (yields, whole))
print(
    f"acm on eight maturities is {100 * ((filled - full) ** 2).mean() ** 0.5:.0f} bp from acm on all,",
    {name: round(gap(filled, name)) for name in official},
    f"and ends at {filled.iloc[-1]:.2f}",
)
surveys = tz.data.spf_surveys(research_data("spf_rates.csv"))
macro = (100 * np.log(tz.data.load("us_macro")[["INDPRO", "CPIAUCSL"]])).diff(12).shift()
affine = partial(tz.AffineModel, dynamics="estimated")
builders = {
    "NoArbitrageVAR": tz.NoArbitrageVAR,
    "plug-in": tz.AffineModel,
    "affine": affine,
    "affine, surveys": partial(affine, surveys=surveys),
    "affine, biased surveys": partial(affine, surveys=surveys, priors=BIAS),
    "affine, macro": partial(affine, macro=macro),
    "shadow rate": tz.ShadowRateModel,
    "shadow rate, surveys": partial(tz.ShadowRateModel, surveys=surveys),
}
rows = {}
for name, build in builders.items():
    model, idata, seconds = cpu_fit(name, partial(build, yields))
    draws = model.term_premium(idata, draws=1000)["term_premium"].sel(maturity=120)
    mean, (low, high) = draws.mean(DRAWS).to_series(), draws.quantile([0.05, 0.95], DRAWS)
    rows[name] = {
        "seconds": seconds,
        "width": 100 * float((high - low).mean()),
        "last": mean.iloc[-1],
    }
    rows[name] |= {other: gap(mean, other) for other in official}
table = pd.DataFrame(rows).T
print(table.assign(ratio=table["seconds"] / table["seconds"].iloc[0]).round(2).to_string())
print(f"peak {peak_megabytes():.0f} MB")

brief = {"draws": 100, "tune": 100, "chains": 1}
for name in ("affine", "shadow rate"):
    once, longer = (
        cpu_fit(name, partial(builders[name], x), **brief)[2] for x in (yields, tenfold(yields))
    )
    print(f"ten times the dates cost {longer / once:.1f} times as much")

theirs = research_data("shadow_rates_monthly.csv")["wu_xia"]
forwards = pd.DataFrame({m: (m + 1) * grid[m + 1] - m * grid[m] for m in MONTHS if m != 36})
for quotes, rates in (("forward", forwards), ("zero", grid[forwards.columns])):
    build = partial(tz.ShadowRateModel, rates["1990":"2015"], 0.25, quotes=quotes)
    model, idata, _ = cpu_fit(f"{quotes} rates to 2015", build)
    for filtered in (True, False):
        ours = model.shadow_rate(idata, filtered=filtered).mean(DRAWS).to_series()["2009":]
        print(
            f"  {filtered=}: correlation with Wu and Xia's {ours.corr(theirs):.3f}, least {ours.min():.1f}"
        )
