"""Empty cells of a panel, as unknowns."""

from termzoo.ops.gaps._band import band_cholesky, band_forward, band_solve
from termzoo.ops.gaps._gaps import draw_gaps, fill_first, filled, gap_precision

__all__ = [
    "band_cholesky",
    "band_forward",
    "band_solve",
    "draw_gaps",
    "fill_first",
    "filled",
    "gap_precision",
]
