"""Steps for VARs with drifting parameters."""

from termzoo.samplers.drift._drift import DriftStep, MissingValueStep, drift_covariance

__all__ = ["DriftStep", "MissingValueStep", "drift_covariance"]
