"""The work of ``termzoo compile``: a short fit and forecast of each kind of model."""

import contextlib
import warnings
from typing import Any

import termzoo as tz
from termzoo.models.running import progress_bar, run_stages

# The slowest come first, so that the cores finish together.
_KINDS = [
    *("TVPVAR", "NoArbitrageVAR", "BreakRegression", "AffineModel", "RegimeSwitchingEH"),
    *("ForwardRateVAR", "RegimeSwitchingVAR", "FactorPricing", "EHPriorVAR", "MinnesotaVAR"),
    *("ShadowRateModel", "DynamicNelsonSiegel"),
]


def _try_out(kind: str) -> None:
    yields = tz.data.load("us_yields").loc["1990":"1999"]
    changes, pair = yields.diff().dropna(), (yields[3], yields[120])
    arguments: dict[str, tuple[Any, ...]] = {
        "TVPVAR": (yields[[3, 24, 120]],),
        "BreakRegression": (changes[3], changes[[24, 120]]),
        "FactorPricing": (changes[[3, 12]], changes[[24, 120]]),
        "RegimeSwitchingEH": pair,
        "RegimeSwitchingVAR": (yields[[3, 120]], 1),
        "EHPriorVAR": pair,
        "MinnesotaVAR": (yields, 3, "constant"),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = getattr(tz, kind)(*arguments.get(kind, (yields,)))
        options = {"chains": 1, "cores": 1, "random_seed": 1, "progressbar": False}
        idata = model.fit(10, tune=10, log_likelihood=True, **options)
        if kind != "BreakRegression":  # which would need the predictors' future
            model.forecast(idata, 2)


def run(cores: int | None) -> None:
    with (
        progress_bar(True) as bar,
        contextlib.closing(run_stages(_try_out, (), _KINDS, None, cores)) as finished,
    ):
        task = bar.add_task("Compiling", total=len(_KINDS))
        bar.refresh()
        for _, error in finished:
            if error is not None:
                raise error
            bar.update(task, advance=1, refresh=True)
    print("The samplers are compiled. Later fits on this machine start at once.")
