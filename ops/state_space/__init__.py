"""Linear Gaussian state spaces: filtering, smoothing and moments."""

from termzoo.ops.state_space._kalman import kalman_filter
from termzoo.ops.state_space._moments import (
    population_moments,
    stationary_covariance,
    stationary_states,
)
from termzoo.ops.state_space._smoother import draw_states, forecast_system, smoothed_mean
from termzoo.ops.state_space._state_space import StateSpace, StateSpaceRV, simulation_smoother

__all__ = [
    "StateSpace",
    "StateSpaceRV",
    "draw_states",
    "forecast_system",
    "kalman_filter",
    "population_moments",
    "simulation_smoother",
    "smoothed_mean",
    "stationary_covariance",
    "stationary_states",
]
