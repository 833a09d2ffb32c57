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

__all__ = [
    "CANDIDATES",
    "STABLE",
    "Ascending",
    "BelowUnitSum",
    "Bounds",
    "NegativeDescending",
    "PackedCholesky",
    "RestrictedRV",
    "Simplex",
    "inside",
    "restricted",
]
