"""Samplers for any smooth density: Hamiltonian moves and their helpers."""

from termzoo.samplers.general._hamiltonian import (
    STATS,
    TARGET_ACCEPT,
    Chain,
    HamiltonianStep,
    one_thread,
)
from termzoo.samplers.general._mode import Mode, find_mode, separate

__all__ = [
    "STATS",
    "TARGET_ACCEPT",
    "Chain",
    "HamiltonianStep",
    "Mode",
    "find_mode",
    "one_thread",
    "separate",
]
