"""Trajectories that diverged, whichever step they belong to."""

from typing import Any

import xarray as xr

_GROUPS = ("sample_stats", "warmup_sample_stats")


def mark_divergences(idata: xr.DataTree) -> None:
    """Gather every step's flag into ``diverging``, by chain and draw, where ArviZ looks for it."""
    for stats in (idata[group] for group in _GROUPS if group in idata.children):
        flags = [
            flag.any(flag.dims[2:]) for name, flag in stats.items() if name.endswith("diverging")
        ]
        if flags:
            stats["diverging"] = xr.concat(flags, "step").any("step")


def divergences(idata: Any) -> int:
    """Count the draws in which a trajectory diverged."""
    stats = idata["sample_stats"] if "sample_stats" in getattr(idata, "children", ()) else {}
    return int(stats["diverging"].sum()) if "diverging" in stats else 0
