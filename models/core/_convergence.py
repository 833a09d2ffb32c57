"""The check that follows every fit."""

import warnings

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.core import warn
from termzoo.models.core._warnings import ConvergenceWarning

LARGEST_RHAT = 1.01
SMALLEST_ESS = 400


def worst_diagnostics(posterior: xr.Dataset) -> pd.DataFrame:
    """Give each variable's largest rank-normalised R-hat and smallest bulk ESS."""
    chains = posterior
    if posterior.sizes["chain"] == 1:  # ArviZ needs two chains: compare the halves of the one
        half = posterior.sizes["draw"] // 2
        parts = [posterior.isel(draw=slice(i, i + half)).drop_vars("draw") for i in (0, half)]
        chains = xr.concat(parts, "chain")
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # a constant has no R-hat
        rhat, ess = az.rhat(chains).max(), az.ess(posterior, method="bulk").min()
    return pd.DataFrame(
        [(float(rhat[name]), float(ess[name])) for name in posterior.data_vars],
        index=list(posterior.data_vars),
        columns=["r_hat", "ess_bulk"],
    )


def check_convergence(
    idata: xr.DataTree, unwatched: tuple[str, ...] = (), dates: int | None = None
) -> None:
    """Record the worst R-hat and ESS in the posterior's attributes, and warn if they are poor."""
    draws = idata["posterior"].sizes["draw"]
    if draws < 8:
        warn(f"{draws} draws are too few to judge. Fit again with more draws.", ConvergenceWarning)
        return
    watched = idata["posterior"].to_dataset().drop_vars(unwatched, errors="ignore")
    if dates and watched.sizes.get("date", 0) > dates:
        watched = watched.isel(date=np.linspace(0, watched.sizes["date"] - 1, dates).astype(int))
    table = worst_diagnostics(watched)
    idata["posterior"].attrs.update(max_r_hat=table.r_hat.max(), min_ess_bulk=table.ess_bulk.min())
    poor = table[(table.r_hat > LARGEST_RHAT) | ~(table.ess_bulk >= SMALLEST_ESS)]
    if len(poor):
        found = ", ".join(f"{n} (R-hat {r:.3f}, ESS {e:.0f})" for n, r, e in poor.itertuples())
        warn(
            f"These variables miss R-hat <= {LARGEST_RHAT} or bulk ESS >= {SMALLEST_ESS}: {found}. "
            f"Fit again with draws={max(4 * draws, 2000)} and a longer tune. If R-hat stays high, "
            "the chains are in different modes: tighten the priors of these variables.",
            ConvergenceWarning,
        )
