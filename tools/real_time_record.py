"""The real-time record of docs/backtests.md: python tools/real_time_record.py [search | holdouts]

Needs TERMZOO_DATA. A stopped run resumes.
"""

import os
import sys
from functools import partial
from pathlib import Path

import pandas as pd

import termzoo as tz
from termzoo._cli._forecast import BEST

HORIZONS = [1, 2, 3, 6, 12]
LEVEL = {"dynamics": "random_walk_level"}
CALM = {"volatility_variance": 0.02}
TRIED = {
    "paper": {},
    "shifting endpoint": {"dynamics": "shifting_endpoint"},
    "level": LEVEL,
    "level, 3": LEVEL | {"tightness": 3.0},
    "level, 3, one lag": LEVEL | {"tightness": 3.0, "lags": 1},
    "level, 3, one lag, factors only": LEVEL
    | {"tightness": 3.0, "lags": 1, "restrictions": "factor"},
    "level, 10": LEVEL | {"tightness": 10.0},
    "level, 10, calm": LEVEL | {"tightness": 10.0, "priors": CALM},
    "level, 10, calmer": LEVEL | {"tightness": 10.0, "priors": {"volatility_variance": 0.007}},
    "level, 10, calm, factors only": LEVEL
    | {"tightness": 10.0, "priors": CALM, "restrictions": "factor"},
    "level, 10, calm, four factors": LEVEL | {"tightness": 10.0, "priors": CALM, "factors": 4},
}


def record(specifications: dict[str, dict], yields: pd.DataFrame, start: str) -> pd.DataFrame:
    models = {name: partial(tz.NoArbitrageVAR, **given) for name, given in specifications.items()}
    result = tz.backtest(
        {"walk": tz.RandomWalk} | models, yields, start=start, horizon=HORIZONS, random_seed=1
    ).pool()
    summary = result.summary("walk")
    one_month = summary.xs(1, level="horizon")
    return pd.DataFrame(
        {
            "RMSFE ratio": summary["rmsfe"].groupby("model", sort=False).mean(),
            "log-score gain": one_month["log_score"],
            "90% coverage": one_month["coverage_90"],
            "origins": one_month["origins"],
        }
    ).round(3)


if __name__ == "__main__":
    fama_bliss = tz.data.read(
        Path(os.environ["TERMZOO_DATA"]) / "fama_bliss_unsmoothed_monthly.csv"
    )
    fama_bliss = fama_bliss.loc["1985":, [3, 12, 24, 36, 60, 84, 120]]
    if sys.argv[1:] != ["holdouts"]:
        print(record(TRIED, fama_bliss.loc[:"2007"], "1994-12").to_string())
    if sys.argv[1:] != ["search"]:
        holdouts = {
            "Fama-Bliss, 2008-2009": (fama_bliss, "2007-12"),
            "bundled, 2008-2015": (tz.data.load("us_yields").loc["1985":], "2007-12"),
            "McCulloch-Kwon, 1962-1984": (
                tz.data.load("mcculloch_kwon").loc["1952":"1984", [3, 6, 12, 36, 60, 120]],
                "1961-12",
            ),
        }
        for name, (yields, start) in holdouts.items():
            print(f"\n{name}\n{record({'best': BEST, 'paper': {}}, yields, start).to_string()}")
