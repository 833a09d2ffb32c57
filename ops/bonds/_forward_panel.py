"""Yield curves that follow a forward-rate drift and adaptive shocks, as a PyMC distribution."""

from typing import Any

import numpy as np

from termzoo.ops.bonds._forward_drift import (
    DRIFT,
    DRIFT_AXES,
    ROOM,
    YIELDS,
    ForwardDrift,
    filter_drift,
    move_on,
)
from termzoo.ops.compiler import Array, KernelRV, SeriesDistribution, Tensor, as_count, kernel
from termzoo.ops.volatility import (
    SHOCK_AXES,
    SHOCK_NAMES,
    AdaptiveDensity,
    first_state,
    next_shocks,
    student_noise,
    unit_impact,
)


@kernel
def continue_curves(
    curves: Array,
    shocks: Array,
    noise: Array,
    pull: Array,
    numbers: Array,
    forward: Array,
    impact: Array,
    law: Array,
    memory: Array,
) -> Array:
    """Simulate onward from the last date of the drift's states, and of the shocks'.

    Gives (4, horizon, maturities): the path, its one-step means and sds, and the own shocks' sds.
    A hard bound censors the path, but not those moments.
    """
    _, horizon, count = noise.shape
    state, own, out = np.empty((7, count)), np.empty((3, count)), np.empty((4, horizon, count))
    for i in range(count):
        for row in range(7):
            state[row, i] = curves[row, i, -1]
        for row in range(3):
            own[row, i] = shocks[row, i, -1]
    for t in range(horizon):
        next_shocks(own, t, state[ROOM], noise, impact, law, memory, out)
        for i in range(count):
            out[0, t, i] += state[YIELDS, i] + state[DRIFT, i]
            out[1, t, i] += state[YIELDS, i] + state[DRIFT, i]
        move_on(state, out[0, t], curves.shape[2] + t, pull, numbers, forward)
    return out


@kernel
def _simulate(
    rng: np.random.Generator,
    initial: Array,
    pull: Array,
    numbers: Array,
    forward: Array,
    loadings: Array,
    law: Array,
    memory: Array,
    links: Array,
    steps: float,
) -> Array:
    count, noise = len(initial), student_noise(rng, law, int(steps))
    curves = filter_drift(np.empty((0, count)), initial, pull, numbers, forward)[2]
    impact, shocks = unit_impact(loadings, links, count), first_state(law).reshape(3, count, 1)
    return continue_curves(curves, shocks, noise, pull, numbers, forward, impact, law, memory)[0]


class ForwardRatePanelRV(KernelRV):
    name = "forward_rate_panel"
    signature = f"(series),{DRIFT_AXES},(series,series),{SHOCK_AXES},()->(dates,series)"
    parameter_names = ("initial", "pull", "numbers", "forward", *SHOCK_NAMES, "steps")
    simulate = _simulate
    _print_name = ("ForwardRatePanel", r"\operatorname{ForwardRatePanel}")

    def _supp_shape_from_params(self, parameters: Any, param_shapes: Any = None) -> Any:
        return as_count(parameters[-1]), parameters[0].shape[0]

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        shocks, room, _ = ForwardDrift()(value, *parameters[:4])
        return AdaptiveDensity()(shocks, room, *parameters[4:-1])[0]


class ForwardRatePanel(SeriesDistribution):
    """The (dates, maturities) yields that follow ``initial``, with a density term for each date.

    ``drift`` is (pull, numbers, forward) and ``shocks`` is (loadings, law, memory, links), laid out
    as their kernels say.
    """

    rv_op = ForwardRatePanelRV()

    @classmethod
    def dist(
        cls, *, initial: Any, drift: Any, shocks: Any, steps: Any = None, **kwargs: Any
    ) -> Tensor:
        return super().dist([initial, *drift, *shocks, cls.length(steps, kwargs)], **kwargs)
