"""Distributions restricted to a region, and transforms onto such regions."""

from termzoo.ops.restrictions._restricted import (
    CANDIDATES,
    STABLE,
    Ascending,
    BelowUnitSum,
    Bounds,
    NegativeDescending,
    PackedCholesky,
    RestrictedRV,
    Simplex,
    inside,
    restricted,
)
from termzoo.ops.restrictions._stable import InsideUnitCircle, SpectralRadius

__all__ = [
    "CANDIDATES",
    "STABLE",
    "Ascending",
    "BelowUnitSum",
    "Bounds",
    "InsideUnitCircle",
    "NegativeDescending",
    "PackedCholesky",
    "RestrictedRV",
    "Simplex",
    "SpectralRadius",
    "inside",
    "restricted",
]
