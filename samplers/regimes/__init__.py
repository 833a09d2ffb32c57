"""The step for a path of regimes."""

from termzoo.samplers.regimes._regimes import RegimePathStep

__all__ = ["RegimePathStep"]
