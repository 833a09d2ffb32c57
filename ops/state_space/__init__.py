"""Linear Gaussian state spaces: filtering, smoothing and moments."""

from termzoo.ops.state_space._kalman import kalman_filter
from termzoo.ops.state_space._moments import population_moments, stationary_covariance
from termzoo.ops.state_space._smoother import draw_states, forecast_system
from termzoo.ops.state_space._state_space import StateSpace, simulation_smoother

__all__ = [
    "StateSpace",
    "draw_states",
    "forecast_system",
    "kalman_filter",
    "population_moments",
    "simulation_smoother",
    "stationary_covariance",
]
