"""Record a release: python tools/record_release.py COMMIT, with that commit's termzoo installed.

It writes the public interface, a tiny saved fit of each model and a saved backtest into
tests/releases/COMMIT. They stand for what users hold, so an existing record is never replaced.
"""

import json
import sys
from pathlib import Path

import pymc as pm

import termzoo as tz

TESTS = Path(__file__).parent.parent / "tests"
sys.path.insert(0, str(TESTS))

from support import interface  # noqa: E402

yields = tz.data.load("us_yields").loc["1990":"1994"]
pair, changes = yields[[3, 120]], yields.diff().dropna()
MODELS = {
    "AffineModel": lambda: tz.AffineModel(yields),
    "BreakRegression": lambda: tz.BreakRegression(changes[3], pair, lag=1),
    "DynamicNelsonSiegel": lambda: tz.DynamicNelsonSiegel(yields),
    "EHPriorVAR": lambda: tz.EHPriorVAR(pair[3], pair[120], outliers=1),
    "FactorPricing": lambda: tz.FactorPricing(changes[[12, 24]], changes[[3, 120]]),
    "ForwardRateVAR": lambda: tz.ForwardRateVAR(pair),
    "LittermanVAR": lambda: tz.LittermanVAR(pair[3], pair[120]),
    "MinnesotaVAR": lambda: tz.MinnesotaVAR(pair),
    "NoArbitrageVAR": lambda: tz.NoArbitrageVAR(
        yields, priors={"tightness": pm.LogNormal.dist(0, 0.5), "volatility_persistence": 0.9}
    ),
    "RandomWalk": lambda: tz.RandomWalk(pair),
    "RegimeSwitchingAR": lambda: tz.RegimeSwitchingAR(pair[3]),
    "RegimeSwitchingEH": lambda: tz.RegimeSwitchingEH(pair[3], pair[120]),
    "RegimeSwitchingVAR": lambda: tz.RegimeSwitchingVAR(pair, 1),
    "ShadowRateModel": lambda: tz.ShadowRateModel(yields),
    "TVPVAR": lambda: tz.TVPVAR(pair),
    "WhiteNoise": lambda: tz.WhiteNoise(changes[3]),
}


def write(path, content):
    rows = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(content.items()))
    path.write_text("{\n" + ",\n".join(rows) + "\n}\n")


def totals(dataset):
    return {
        name: float(values.sum()) for name, values in dataset.items() if values.dtype.kind in "fib"
    }


if __name__ == "__main__":
    folder = TESTS / "releases" / sys.argv[1]
    folder.mkdir(parents=True)
    write(folder / "names.json", interface.names())
    flags = interface.commands()
    write(folder / "flags.json", {f"{c} {f}": x for c in flags for f, x in flags[c].items()})
    expected, quiet = {}, {"cores": 1, "random_seed": 1, "progressbar": False}
    for name, build in MODELS.items():
        model = build()
        idata = model.fit(2, tune=20, chains=1, compute_convergence_checks=False, **quiet)
        tz.save(idata, folder / f"{name}.nc")
        expected[name] = {
            group: totals(node.to_dataset()) for group, node in idata.children.items()
        }
        expected[name]["prior_names"] = list(model.prior_names)
    rivals = {"walk": tz.RandomWalk, "minnesota": tz.MinnesotaVAR}
    result = tz.backtest(rivals, pair, start="1994-09", horizon=2, cache=None, **quiet).pool()
    result.save(folder / "Backtest.nc")
    expected["Backtest"] = totals(result.forecasts)
    write(folder / "contents.json", expected)
