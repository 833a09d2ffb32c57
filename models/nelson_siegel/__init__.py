"""The dynamic Nelson-Siegel model, with and without the absence of arbitrage."""

from termzoo.models.nelson_siegel._model import DynamicNelsonSiegel

__all__ = ["DynamicNelsonSiegel"]
