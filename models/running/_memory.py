"""Refusing a fit whose draws could not be held."""

import contextlib
import math
import os
from pathlib import Path

from termzoo.data.core import InputError

_COPIES = 2  # the chains, and the arrays that join them


def available_bytes() -> float:
    """Give the least of the machine's memory and of any limit on this process, where known."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def check_fits(draw_bytes: int, draws: int, tune: int, chains: int, thin: int) -> None:
    needed, available = draw_bytes * chains * (_COPIES * draws + tune), available_bytes()
    if needed > 0.8 * available:
        factor = math.ceil(needed / (0.5 * available))
        raise InputError(
            f"These draws would need {needed / 1e9:.1f} GB, and there are {available / 1e9:.1f}. Keep "
            f"fewer of the same sweeps: draws={max(draws // factor, 1)}, tune={tune // factor}, "
            f"thin={thin * factor}."
        )
