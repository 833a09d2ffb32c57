"""Yield curves that follow a forward-rate drift and adaptive shocks, as a PyMC distribution."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from termzoo.ops.bonds._forward_drift import (
    DRIFT,
    DRIFT_AXES,
    ROOM,
    YIELDS,
    ForwardDrift,
    filter_drift,
    move_on,
)
from termzoo.ops.compiler import Array, GappyDistribution, KernelRV, Tensor, as_count, kernel
from termzoo.ops.gaps import OwnShocks, fill_first, filled
from termzoo.ops.volatility import (
    LAST,
    SHOCK_AXES,
    SHOCK_NAMES,
    VARIANCE,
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
    missing: Array,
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
    first = fill_first(initial.reshape(1, count), missing)[0]
    curves = filter_drift(np.empty((0, count)), first, pull, numbers, forward)[2]
    impact, shocks = unit_impact(loadings, links, count), first_state(law).reshape(3, count, 1)
    return continue_curves(curves, shocks, noise, pull, numbers, forward, impact, law, memory)[0]


def _filtered(value: Tensor, initial: Tensor, missing: Tensor, *parameters: Tensor) -> Any:
    """Give each date's log density, and the states of the shocks."""
    if missing.type.shape != (0,):
        whole = filled(pt.concatenate([initial[None], value]), missing)
        initial, value = whole[0], whole[1:]
    shocks, room, _ = ForwardDrift()(value, initial, *parameters[:3])
    return AdaptiveDensity()(shocks, room, *parameters[3:-1])


def own_shocks(panel: Tensor) -> OwnShocks:
    """Give the independent shocks behind a ``ForwardRatePanel`` variable."""
    parameters = panel.owner.op.dist_params(panel.owner)
    states, (law, memory) = _filtered(panel, *parameters)[1], parameters[6:8]
    u, variance, dof = states[LAST].T, states[VARIANCE].T[:-1], law[2]
    return OwnShocks(
        u[1:] - law[1] * u[:-1],
        (dof + 1.0) * dof / ((dof + 3.0) * (dof - 2.0)) / variance,
        pt.stack(pt.isnan(pt.concatenate([parameters[0][None], panel])).nonzero(), axis=1),
        memory[2] * law[0] * law[0] + law[3] * law[3],
        pt.concatenate([memory[:2], memory[3:]]),
    )


class ForwardRatePanelRV(KernelRV):
    name = "forward_rate_panel"
    signature = f"(series),(gaps),{DRIFT_AXES},(series,series),{SHOCK_AXES},()->(dates,series)"
    parameter_names = ("initial", "missing", "pull", "numbers", "forward", *SHOCK_NAMES, "steps")
    simulate = _simulate
    _print_name = ("ForwardRatePanel", r"\operatorname{ForwardRatePanel}")

    def _supp_shape_from_params(self, parameters: Any, param_shapes: Any = None) -> Any:
        return as_count(parameters[-1]), parameters[0].shape[0]

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        return _filtered(value, *parameters)[0]


class ForwardRatePanel(GappyDistribution):
    """The (dates, maturities) yields that follow ``initial``, with a density term for each date.

    ``drift`` is (pull, numbers, forward) and ``shocks`` is (loadings, law, memory, links), laid out
    as their kernels say. ``missing`` holds values for the NaN in ``initial`` and then in
    ``observed``, date by date.
    """

    rv_op = ForwardRatePanelRV()

    @classmethod
    def dist(
        cls,
        *,
        initial: Any,
        drift: Any,
        shocks: Any,
        missing: Any = None,
        steps: Any = None,
        **kwargs: Any,
    ) -> Tensor:
        missing = np.zeros(0) if missing is None else missing
        return super().dist(
            [initial, missing, *drift, *shocks, cls.length(steps, kwargs)], **kwargs
        )
