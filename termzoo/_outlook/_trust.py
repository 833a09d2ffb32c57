"""Whether a fit can be trusted, in plain words, and the sampler's details."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo._outlook import _words as words
from termzoo._outlook._answer import Answer
from termzoo.models import ForwardRateVAR
from termzoo.models.core import LARGEST_RHAT, SMALLEST_ESS, worst_diagnostics


def _divergences(idata: xr.DataTree) -> int:
    stats = idata["sample_stats"].items()
    return sum(int(values.sum()) for name, values in stats if str(name).endswith("diverging"))


def faults(idata: xr.DataTree) -> list[str]:
    """Name whatever makes the figures unreliable."""
    attrs, found = idata["posterior"].attrs, []
    r_hat, ess = attrs.get("max_r_hat", np.nan), attrs.get("min_ess_bulk", np.nan)
    if not (r_hat <= LARGEST_RHAT and ess >= SMALLEST_ESS):
        found.append(
            "The simulation has not settled, so these figures could change on another run. Run it "
            "again with more --draws."
        )
    if count := _divergences(idata):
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
    if answer.history.min(axis=None) > 1.0:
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
        "divergences": _divergences(idata),
        "limits": (LARGEST_RHAT, SMALLEST_ESS),
        "rows": [(name, f"{r:.3f}", f"{ess:,.0f}") for name, r, ess in table.itertuples()],
    }
