"""Empty cells of a panel, as unknowns."""

from termzoo.ops.gaps._band import band_cholesky, band_forward, band_solve
from termzoo.ops.gaps._gaps import draw_gaps, fill_first, filled, gap_precision
from termzoo.ops.gaps._linearised import Linearised, OwnShocks
from termzoo.ops.gaps._white import Departures, departures, whitened

__all__ = [
    "Departures",
    "Linearised",
    "OwnShocks",
    "band_cholesky",
    "band_forward",
    "band_solve",
    "departures",
    "draw_gaps",
    "fill_first",
    "filled",
    "gap_precision",
    "whitened",
]
