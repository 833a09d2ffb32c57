"""Whether a fit's draws can be trusted, and what to do if not, in plain sentences."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from termzoo.data.core import InputError
from termzoo.models.convergence import (
    LARGEST_RHAT,
    SMALLEST_ESS,
    divergences,
    stuck,
    worst_diagnostics,
)
from termzoo.models.core import Model
from termzoo.models.storage import rebuild

_FEWEST_DRAWS, _MOST_NAMED = 8, 5


def listed(names: Sequence[Any]) -> str:
    """Join a few names as a sentence would."""
    words = list(map(str, names))
    if len(words) > _MOST_NAMED + 1:
        words = [*words[:_MOST_NAMED], f"{len(words) - _MOST_NAMED} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _unmoved(idata: xr.DataTree, posterior: xr.Dataset, model: Model | None) -> str:
    """Name what never moved. Only the graph tells that from what the model holds constant."""
    if "max_r_hat" in posterior.attrs:  # fit has looked
        return str(posterior.attrs.get("stuck", ""))
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = (model or rebuild(idata, "The fit")).pymc
    except InputError:
        floats = {str(k): x for k, x in posterior.items() if x.dtype.kind == "f" and x.size}
        return "; ".join(k for k, x in floats.items() if (x == x.isel(draw=0)).all())
    return "; ".join(stuck(graph, posterior))


def verdict(idata: xr.DataTree, posterior: xr.Dataset, model: Model | None) -> tuple[bool, str]:
    """Judge every variable by the standards of the check that follows a fit."""
    draws, faults = posterior.sizes["draw"], []
    longer = f"Fit again with draws={max(4 * draws, 2000)} and a longer tune."
    if draws < _FEWEST_DRAWS:
        return False, f"Do not rely on these numbers: there are too few draws to judge. {longer}"
    table = worst_diagnostics(posterior)
    sizes = table[["ess_bulk", "ess_tail"]].fillna(0.0).min(axis=1).sort_values()
    r_hats = table["r_hat"].dropna().sort_values(ascending=False)
    if names := _unmoved(idata, posterior, model):
        faults.append(
            f"These never moved: {names}. More draws will not help, so give them another step or "
            "other initvals."
        )
    if len(apart := r_hats[r_hats > LARGEST_RHAT]):
        faults.append(
            f"The chains disagree about {listed(apart.index)} (R-hat is up to {apart.max():.3f}, "
            f"and should be at most {LARGEST_RHAT})."
        )
    if len(few := sizes[sizes < SMALLEST_ESS]):
        faults.append(
            f"There are too few effective draws of {listed(few.index)} (as few as "
            f"{np.floor(few.min()):.0f}, where {SMALLEST_ESS} are needed)."
        )
    faults += [longer] * bool(len(apart) or len(few))
    faults += ["If the chains still disagree, tighten those priors."] * bool(len(apart))
    if count := divergences(idata):
        faults.append(
            f"The sampler diverged in {count:,} of the draws, so it may have missed part of the "
            "posterior. Fit again with target_accept=0.99."
        )
    absent = posterior.attrs.get("unchecked")
    unchecked = f" These were not kept, and so not checked: {absent}." * bool(absent)
    if faults:
        return False, " ".join(["Do not rely on these numbers yet.", *faults]) + unchecked
    who = "The chains" if posterior.sizes["chain"] > 1 else "The two halves of the chain"
    agree = (
        f"{who} agree (R-hat is at most {r_hats.max():.3f}), and every" if len(r_hats) else "Every"
    )
    return True, (
        f"The draws can be trusted. {agree} variable has at least {np.floor(sizes.min()):,.0f} "
        "effective draws. This checks the sampling, and not whether the model suits the data."
    ) + unchecked
