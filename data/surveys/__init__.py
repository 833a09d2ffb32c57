"""Surveys of interest-rate forecasts."""

from termzoo.data.surveys._spf import spf_surveys

__all__ = ["spf_surveys"]
