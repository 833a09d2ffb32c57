"""The model's data, its priors, and its state space."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from termzoo import ops
from termzoo.data.checks import aligned, check_not_collinear, check_rows, checked_panel
from termzoo.data.core import InputError, warn
from termzoo.data.parametric import zero_loadings
from termzoo.models.core import ModelWarning, zero_yields
from termzoo.models.gaps import rough_fill
from termzoo.models.priors import Priors, from_data
from termzoo.models.state_space import System, unpacked
from termzoo.ops.compiler import Array, Tensor
from termzoo.ops.restrictions import STABLE, PackedCholesky

FACTORS = ["level", "slope", "curvature"]
NAMES = ("decay", "factor_mean", "factor_transition", "factor_chol", "measurement_sd")
_USUAL_DECAY = 0.0609  # Diebold and Li's, which puts the hump at 30 months
_MACRO_NOISE = 0.003  # of a series' own shock. Any less would rule out the fast filter.
_MOST_MACRO, _LEAST_VALUES = 7, 12


def checked_data(yields: Any, macro: Any) -> dict[str, pd.DataFrame]:
    data = {"yields": (frame := zero_yields(yields, missing_ok=True, priced=False))}
    if frame.shape[1] < 3:
        raise InputError(f"Three factors need three maturities, not {frame.shape[1]}. Add some.")
    if macro is not None:
        data["macro"] = macro = aligned(checked_panel(macro, True), frame, "macro", missing_ok=True)
        if macro.shape[1] > _MOST_MACRO:
            raise InputError(f"macro has {macro.shape[1]} series. Use at most {_MOST_MACRO}.")
        for name in macro.columns.tolist():
            if not isinstance(name, str) or name in (*FACTORS, *map(str, frame.columns)):
                raise InputError(f"A macro series is named {name!r}. Give it a name of its own.")
    counts = pd.concat([table.count() for table in data.values()])
    check_rows(frame, 8 * (3 + len(counts) - frame.shape[1]), "Use a longer sample.")
    if counts.min() < _LEAST_VALUES:
        raise InputError(
            f"Column {counts.idxmin()} has {counts.min()} values, but this model needs "
            f"{_LEAST_VALUES} of each. Drop it."
        )
    return data


def fixed_decay(prior: Any, yields: pd.DataFrame) -> float | None:
    """Give the decay if it is fixed. One per year, as many papers quote it, is easily mistaken."""
    if not isinstance(prior, float | int | np.number | np.ndarray) or np.ndim(prior):
        return None
    if not 0 < prior < math.inf:
        raise InputError(f"decay is {prior}; use a positive number per month, such as 0.0609.")
    if (
        not yields.columns[0] <= (hump := 1.7933 / float(prior)) <= yields.columns[-1]
        or prior > 0.25
    ):
        warn(
            f"A decay of {prior:g} a month puts the curvature's hump at {hump:.3g} months. If yours is "
            "per year, divide it by 12.",
            ModelWarning,
        )
    return float(prior)


class TwoStep(NamedTuple):
    """Diebold and Li's regressions, which give starting values and the priors' scales."""

    decay: float
    factors: Array
    transition: Array
    root: Array
    residual_sd: Array

    def values(self) -> dict[str, Any]:
        packed = self.root[np.tril_indices(len(self.root))]
        found = self.decay, self.factors.mean(axis=0), self.transition, packed, self.residual_sd
        return dict(zip(NAMES, found, strict=True))


def _cross_sections(yields: pd.DataFrame, decay: float) -> tuple[Array, Array]:
    loadings = zero_loadings(yields.columns.to_numpy(float), np.array([[1 / decay]]))[..., 0]
    factors = yields.to_numpy() @ np.linalg.pinv(loadings)
    return factors, yields.to_numpy() - factors @ loadings


def two_step(data: Mapping[str, pd.DataFrame], decay: float | None = None) -> TwoStep:
    yields, *macro = map(rough_fill, data.values())
    if decay is None:
        decays = _USUAL_DECAY * np.geomspace(0.25, 4.0, 17)
        squares = [np.mean(_cross_sections(yields, x)[1] ** 2) + 1e-6 for x in decays]
        decay = float(decays[np.argmin(squares * (1 + 0.01 * np.log(decays / _USUAL_DECAY) ** 2))])
    factors, errors = _cross_sections(yields, decay)
    factors = np.column_stack([factors, *macro])
    names = FACTORS + [name for table in macro for name in table.columns]
    check_not_collinear(np.diff(factors, axis=0), names)
    centred = factors - factors.mean(axis=0)
    transition = np.linalg.lstsq(centred[:-1], centred[1:])[0].T
    root = np.linalg.cholesky(np.cov((centred[1:] - centred[:-1] @ transition.T).T))
    transition *= min((1 - 1 / len(factors)) / np.abs(np.linalg.eigvals(transition)).max(), 1.0)
    return TwoStep(decay, factors, transition, root, np.sqrt(np.mean(errors**2, axis=0)).clip(0.01))


def add_parameters(priors: Priors, rough: TwoStep, step: float) -> dict[str, Tensor]:
    """Add the priors, for periods of ``step`` months."""
    n, sds = len(rough.root), rough.factors.std(axis=0)
    (rows, columns), own = np.tril_indices(n), np.eye(n)
    width = min(0.1 * step, 0.3) * np.where(own, 1.0, 0.5 * sds[:, None] / sds)

    def add(name: str, prior: Tensor, *dims: str, **region: Any) -> Tensor:
        return priors.add(
            name, prior, rough.values()[name], dims=dims, from_sample=["start"], **region
        )

    def normal(name: str, mean: Any, sd: Array) -> Tensor:
        return pm.Normal.dist(
            from_data(f"{name}_prior_mean", mean), from_data(f"{name}_prior_sd", sd)
        )

    mean, sizes = rough.factors.mean(axis=0), np.linalg.norm(rough.root, axis=1)
    variables = [
        add("decay", pm.LogNormal.dist(math.log(_USUAL_DECAY), 0.7), lower=0.0),
        add("factor_mean", normal("factor_mean", mean, sds), "factor"),
        add(
            "factor_transition",
            normal("factor_transition", own * math.exp(-step / 48), width),
            "factor",
            "lagged_factor",
            rule=STABLE,
        ),
        add(
            "factor_chol",
            normal("factor_chol", 0.0, 2 * sizes[rows]),
            "factor_pair",
            lower=np.where(rows == columns, 0.0, -np.inf),
            transform=PackedCholesky(n),
        ),
        add("measurement_sd", pm.InverseGamma.dist(2, 0.1), "maturity", lower=0.0),
    ]
    return dict(zip(NAMES, variables, strict=True))


def macro_noise(rough: TwoStep) -> Array:
    return (_MACRO_NOISE * np.diag(rough.root)[3:]) ** 2


def state_space(
    parameters: Mapping[str, Tensor],
    months: Array,
    more: Array,
    macro_variance: Any,
    count: int,
    step: float | None,
) -> System:
    """Give the system of the yields of ``months``, the macro series, and the yields of ``more``.

    There are ``count`` factors. ``step`` is a period's months if arbitrage is ruled out.
    """
    decay, every = parameters["decay"], np.r_[months, more]
    root = unpacked(parameters["factor_chol"], count)
    covariance, loadings = root @ root.T, ops.nelson_siegel_loadings(decay, every)
    intercept, sd = pt.zeros(len(every)), parameters["measurement_sd"]
    if len(more):
        sd = np.column_stack([np.interp(every, months, x) for x in np.eye(len(months))]) @ sd
    if step is not None:
        monthly = covariance[:3, :3] / step
        intercept = ops.nelson_siegel_adjustment(decay, monthly, every)
        # Macro shocks keep their own parts, and their loadings on the curve's shocks.
        curve = ops.nelson_siegel_covariance(decay, monthly, step)
        covariance = curve if count == 3 else _with_macro(curve, root)
    measurement = [intercept, loadings, sd**2]
    if count > 3:
        order = np.r_[: len(months), len(every) : len(every) + count - 3, len(months) : len(every)]
        measurement[1] = loadings @ np.eye(3, count)
        macro = pt.zeros(count - 3), np.eye(count)[3:], macro_variance
        measurement = [pt.concatenate(pair)[order] for pair in zip(measurement, macro, strict=True)]
    states = ops.stationary_states(
        parameters["factor_mean"], parameters["factor_transition"], covariance
    )
    return System(*measurement, **states)


def _with_macro(curve: Tensor, root: Tensor) -> Tensor:
    root = root[:3, :3].set(pt.linalg.cholesky(curve))
    return root @ root.T
