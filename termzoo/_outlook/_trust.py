"""Whether a fit can be trusted, in plain words, and the sampler's details."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo import _words as words
from termzoo._outlook._answer import Answer
from termzoo.models import ForwardRateVAR
from termzoo.models.convergence import LARGEST_RHAT, SMALLEST_ESS, divergences, worst_diagnostics


def faults(idata: xr.DataTree) -> list[str]:
    """Name whatever makes the figures unreliable."""
    attrs, found = idata["posterior"].attrs, []
    r_hat, *sizes = (
        attrs.get(key, np.nan) for key in ("max_r_hat", "min_ess_bulk", "min_ess_tail")
    )
    if "stuck" in attrs:
        found.append(
            f"Part of the simulation never moved ({attrs['stuck']}). Do not use these figures."
        )
    if not (r_hat <= LARGEST_RHAT and np.min(sizes) >= SMALLEST_ESS):
        found.append(
            "The simulation has not settled, so these figures could change on another run. Run it "
            "again with more --draws."
        )
    if count := divergences(idata):
        found.append(
            f"The simulation lost its way {count} times, so the ranges may be off. Run it again "
            "with a longer --tune."
        )
    return found


def bound_sentence(model: ForwardRateVAR, idata: xr.DataTree, answer: Answer) -> str:
    if (bound := model.settings["lower_bound"]) != "auto":
        return (
            "There is no lower bound on yields."
            if bound is None
            else f"No yield may fall below {words.rate(bound)}%."
        )
    if answer.observed.min(axis=None) > 1.0:
        return "Moves would shrink as yields neared zero, but this curve has never been near it."
    low, high = map(words.rate, model.lower_bound(idata).isel(date=-1).quantile([0.05, 0.95]).data)
    return (
        f"Moves shrink as yields near a lower bound, now put between {low}% and {high}%. That bound "
        "gives way if yields keep falling."
    )


def details(idata: xr.DataTree) -> dict[str, Any]:
    posterior = idata["posterior"].to_dataset()
    enough = posterior.sizes["draw"] >= 8
    table = worst_diagnostics(posterior) if enough else pd.DataFrame()
    return {
        "chains": posterior.sizes["chain"],
        "draws": posterior.sizes["draw"],
        "tune": posterior.attrs.get("tuning_steps"),
        "divergences": divergences(idata),
        "limits": (LARGEST_RHAT, SMALLEST_ESS),
        "rows": [
            (row.Index, f"{row.r_hat:.3f}", f"{min(row.ess_bulk, row.ess_tail):,.0f}")
            for row in table.itertuples()
        ],
    }
