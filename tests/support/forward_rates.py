"""The forward-rate VAR, written plainly from its equations."""

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

from termzoo.models.forward_rates._maturities import neighbours


def adaptive_terms(x, multiplier, links, loadings, scale, persistence, dof, floor, weights, rates):
    """Give each date's log density of (dates, series) shocks."""
    r = x / multiplier
    u = r.copy()
    for (series, parent), loading in zip(links, loadings, strict=True):
        u[:, series] -= loading * r[:, parent]
    e = u - persistence * np.vstack([0 * u[0], u[:-1]])
    squares = pd.DataFrame(np.vstack([scale**2, e[:-1] ** 2]))
    fast, slow = (squares.ewm(alpha=rate, adjust=False).mean().to_numpy() for rate in rates)
    variance = weights[0] * fast + weights[1] * slow + weights[2] * scale**2
    sd = np.sqrt((variance + (floor / multiplier) ** 2) * (dof - 2) / dof)
    return (stats.t.logpdf(e, dof, scale=sd) - np.log(multiplier)).sum(axis=1)


def on_curve(curve, months, at):
    left = np.clip(np.searchsorted(months, at) - 1, 0, len(months) - 2)
    share = (at - months[left]) / (months[left + 1] - months[left])
    return curve[left] * (1 - share) + curve[left + 1] * share


def drift_and_room(yields, step, forward_weight, momentum_weight, gap, width, lowest=0.0):
    """Give the drift and the room at each date, for the default rates and decays."""
    n, values = yields.columns.to_numpy(float), yields.to_numpy()
    short, momentum, premium, out = np.exp(-n / 12) / np.exp(-n / 12).sum(), 0.0, 0.0, []
    for t, y in enumerate(values):
        implied = ((n + step) * on_curve(y, n, n + step) - step * on_curve(y, n, step)) / n - y
        premium += max(1 - (29 / 30) ** step, 1 / (t + 1)) * (implied - premium)
        if t:
            momentum += (1 - 0.75**step) * (short @ (y - values[t - 1]) - momentum)
        lowest = min(lowest, y.min())
        signal = forward_weight * np.exp(-n / 24) * (implied - premium)
        signal += momentum_weight * np.exp(-n / 36) * momentum
        height = y - lowest
        brake = (height + 0.1) / (height + 0.6) if width else 1.0
        out.append([brake * signal, (height + gap) / (height + gap + width)])
    return np.swapaxes(out, 0, 1)


def one_draw(model):
    """Give parameters with no special values, by name."""
    rng, point = np.random.default_rng(1), model.pymc.initial_point(random_seed=1)
    point = {name: value + rng.normal(0, 0.1, value.shape) for name, value in point.items()}
    variables = model.pymc.replace_rvs_by_values(model.pymc.free_RVs)
    values = pm.compile(model.pymc.value_vars, variables, mode="FAST_COMPILE")(**point)
    return point, {rv.name: x for rv, x in zip(model.pymc.free_RVs, values, strict=True)}


def plain_terms(yields, values, step=1, lowest=0.0):
    names = ("forward_weight", "momentum_weight")
    bound = values.get("bound_gap", 1.0), values.get("bound_width", 0.0)
    drift, room = drift_and_room(yields, step, *(values[name] for name in names), *bound, lowest)
    links, _, floor = neighbours(yields.columns.to_numpy(float))
    return adaptive_terms(
        yields.diff().to_numpy()[1:] - drift[:-1],
        room[:-1],
        links,
        *(values[name] for name in ("loadings", "shock_scale", "shock_persistence")),
        3 + values["extra_dof"],
        floor * min(step, 1) ** 0.5,
        values["variance_weights"],
        1 - np.array([1 - values["fast_rate"], 0.96]) ** step,
    )
