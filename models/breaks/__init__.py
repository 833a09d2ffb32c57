"""Regressions whose coefficients and variance move at breaks."""
