"""The work of ``termzoo test-eh``."""

from pathlib import Path
from typing import Any

import pandas as pd

from termzoo import diagnostics
from termzoo._report import Report
from termzoo.models.running import dask_executor

FILES = ("eh_test.csv", "eh_test.png")
SHOWN = {
    "outcome": ("", "outcome"),
    "lags": ("", "lags"),
    **{
        f"{name}{kind}": (title, label)
        for name, title in (("lm", "LM"), ("wald", "Wald"))
        for kind, label in (("", "value"), ("_asymptotic", "p asym"), ("_bootstrap", "p boot"))
    },
    "failures": ("failed", "replications"),
}


def run(
    yields: pd.DataFrame,
    scheduler: str | None,
    options: dict[str, Any],
    output: Path,
    overwrite: bool,
) -> None:
    report = Report(output, FILES, overwrite)
    with dask_executor(scheduler) as executor:
        table = diagnostics.eh_test_grid(
            yields, executor=executor, cache=output / "cache", **options
        )
    shown = table[list(SHOWN)].set_axis(pd.MultiIndex.from_tuples(SHOWN.values()), axis=1)
    span = f"{yields.index[0]:%Y-%m} to {yields.index[-1]:%Y-%m}"
    report.table(f"The expectations hypothesis, {span}", shown.sort_index(), 2)
    report.csv("eh_test.csv", table)
    report.figure("eh_test.png", diagnostics.plot_eh_grid(table))
    report.close()
