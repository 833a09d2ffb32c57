"""The step for the dynamics of a state space."""

from termzoo.samplers.state_space._dynamics import StateDynamicsStep

__all__ = ["StateDynamicsStep"]
