"""Samplers for any smooth density: Hamiltonian moves and their helpers."""

from termzoo.samplers.general._hamiltonian import (
    STATS,
    Chain,
    HamiltonianStep,
    one_thread,
)
from termzoo.samplers.general._latent import LatentHamiltonianStep
from termzoo.samplers.general._mode import Mode, find_mode, separate

__all__ = [
    "STATS",
    "Chain",
    "HamiltonianStep",
    "LatentHamiltonianStep",
    "Mode",
    "find_mode",
    "one_thread",
    "separate",
]
