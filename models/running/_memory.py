"""Refusing a fit whose draws could not be held."""

import math

import psutil

from termzoo.data.core import InputError
from termzoo.models.running._limits import available_bytes

_COPIES = 2  # the chains, and the arrays that join them


def check_fits(draw_bytes: int, draws: int, tune: int, chains: int, thin: int) -> None:
    needed = draw_bytes * chains * (_COPIES * draws + tune)
    available = max(available_bytes() - psutil.Process().memory_info().rss, 1)
    if needed > 0.8 * available:
        factor = math.ceil(needed / (0.5 * available))
        raise InputError(
            f"These draws would need {needed / 1e9:.1f} GB, and there are {available / 1e9:.1f}. Keep "
            f"fewer of the same sweeps: draws={max(draws // factor, 1)}, tune={tune // factor}, "
            f"thin={thin * factor}. Or keep them on disk, with trace=ZarrTrace(folder)."
        )
