"""Save a tiny fit of each model that has none in the present format: python tools/make_fixtures.py

The files stand for released ones, so this never replaces any.
"""

import json
from pathlib import Path

import pymc as pm

import termzoo as tz
from termzoo.models._record import FORMAT_VERSION

FOLDER = Path(__file__).parent.parent / "tests" / "fixtures" / f"format-{FORMAT_VERSION}"
yields = tz.data.load("us_yields").loc["1990":"1994"]
pair, changes = yields[[3, 120]], yields.diff().dropna()
MODELS = {
    "AffineModel": lambda: tz.AffineModel(yields),
    "BreakRegression": lambda: tz.BreakRegression(changes[3], pair, lag=1),
    "EHPriorVAR": lambda: tz.EHPriorVAR(pair[3], pair[120], outliers=1),
    "FactorPricing": lambda: tz.FactorPricing(changes[[12, 24]], changes[[3, 120]]),
    "LittermanVAR": lambda: tz.LittermanVAR(pair[3], pair[120]),
    "MinnesotaVAR": lambda: tz.MinnesotaVAR(pair),
    "NoArbitrageVAR": lambda: tz.NoArbitrageVAR(
        yields, priors={"tightness": pm.LogNormal.dist(0, 0.5), "volatility_persistence": 0.9}
    ),
    "RandomWalk": lambda: tz.RandomWalk(pair),
    "RegimeSwitchingAR": lambda: tz.RegimeSwitchingAR(pair[3]),
    "RegimeSwitchingEH": lambda: tz.RegimeSwitchingEH(pair[3], pair[120]),
    "TVPVAR": lambda: tz.TVPVAR(pair),
    "WhiteNoise": lambda: tz.WhiteNoise(changes[3]),
}

if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    listing = FOLDER / "expected.json"
    expected = json.loads(listing.read_text()) if listing.exists() else {}
    quiet = {"cores": 1, "random_seed": 1, "progressbar": False}
    for name in sorted(MODELS.keys() - expected.keys()):
        idata = MODELS[name]().fit(2, tune=20, chains=1, compute_convergence_checks=False, **quiet)
        tz.save(idata, FOLDER / f"{name}.nc")
        expected[name] = float(idata.posterior.to_dataset().sum().to_dataarray().sum())
    if "Backtest" not in expected:
        result = tz.backtest(
            {"walk": tz.RandomWalk}, pair, start="1994-10", horizon=1, cache=None, **quiet
        )
        result.save(FOLDER / "Backtest.nc")
        expected["Backtest"] = float(result.forecasts["mean"].sum())
    listing.write_text(json.dumps(expected, indent=1, sort_keys=True) + "\n")
