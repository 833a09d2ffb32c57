"""The check that follows every fit."""

import pandas as pd
import pymc as pm
import xarray as xr

from termzoo.data.core import warn
from termzoo.models.convergence._divergences import divergences
from termzoo.models.convergence._mixing import LARGEST_RHAT, SMALLEST_ESS, worst_diagnostics
from termzoo.models.convergence._stuck import stuck
from termzoo.models.running import ConvergenceWarning

_FEWEST_DRAWS = 8


def _poor_mixing(table: pd.DataFrame, draws: int) -> list[str]:
    enough = (table.ess_bulk >= SMALLEST_ESS) & (table.ess_tail >= SMALLEST_ESS)
    found = [
        f"{name} (R-hat {r_hat:.3f}, bulk ESS {bulk:.0f}, tail ESS {tail:.0f}".replace(
            "R-hat nan, ", ""
        )
        + (")" if worst == name else f"; worst at {worst})")
        for name, r_hat, bulk, tail, worst in table[
            (table.r_hat > LARGEST_RHAT) | ~enough
        ].itertuples()
    ]
    return [
        f"These variables miss R-hat <= {LARGEST_RHAT} or bulk and tail ESS >= {SMALLEST_ESS}: "
        f"{', '.join(found)}. Fit again with draws={max(4 * draws, 2000)} and a longer tune. If "
        "R-hat stays high, the chains are in different modes: tighten the priors of these variables."
    ] * bool(found)


def check_convergence(idata: xr.DataTree, graph: pm.Model) -> None:
    """Record what was found in the posterior's attributes, and give one warning for all faults."""
    posterior, attrs = idata["posterior"].to_dataset(), idata["posterior"].attrs
    draws, faults = posterior.sizes["draw"], []
    attrs["divergences"] = divergences(idata)
    if absent := [rv.name for rv in graph.free_RVs if rv.name not in posterior]:
        attrs["unchecked"] = ", ".join(absent)
    if draws < _FEWEST_DRAWS:
        faults.append(f"{draws} draws are too few to judge. Fit again with more draws.")
    else:
        table = worst_diagnostics(posterior)
        attrs.update(
            max_r_hat=table.r_hat.max(),
            min_ess_bulk=table.ess_bulk.min(),
            min_ess_tail=table.ess_tail.min(),
        )
        if names := stuck(graph, posterior):
            attrs["stuck"] = "; ".join(names)
            faults.append(
                f"These never moved, so their draws are not a posterior: {attrs['stuck']}. More "
                "draws will not help. Give them another step, a smaller proposal or other initvals."
            )
        faults += _poor_mixing(table, draws)
    if attrs["divergences"]:
        faults.append(
            f"{attrs['divergences']} of {draws * posterior.sizes['chain']} draws had a divergence, "
            "so part of the posterior may be missed. Fit again with target_accept=0.99 and a longer "
            "tune. If they remain, arviz.plot_pair shows where: tighten or smooth the priors there."
        )
    if faults:
        faults += [f"Not kept, and so not checked: {', '.join(absent)}."] * bool(absent)
        warn(" ".join(faults), ConvergenceWarning)
