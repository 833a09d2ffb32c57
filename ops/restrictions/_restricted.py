"""Any PyMC distribution, restricted to the region where a model makes sense."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import Ordered
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import SimplexTransform, Transform

from termzoo.ops.compiler import Array, KernelOp, Tensor, kernel
from termzoo.ops.linalg import is_stable

CANDIDATES = 4096
STABLE = "with all roots inside the unit circle"


@kernel
def _are_stable(matrices: Array) -> Array:
    out = np.empty(len(matrices))
    for i in range(len(matrices)):
        out[i] = is_stable(matrices[i])
    return out


class _AreStable(KernelOp):
    signature = "(count,size,size)->(count)"
    forward, results, structural = _are_stable, 0, 1


def _stable(x: Tensor) -> Tensor:
    found = _AreStable()(x if x.ndim == 3 else x[None]) > 0
    return found[:, None] if x.ndim == 3 else found


# Conditions beyond the bounds, under the words that error messages use. Each drops the last axis.
RULES = {
    STABLE: _stable,
    "in rising order": lambda x: (x[..., 1:] > x[..., :-1]).all(axis=-1),
    "in falling order": lambda x: (x[..., 1:] < x[..., :-1]).all(axis=-1),
    "summing to less than one": lambda x: x.sum(axis=-1) < 1.0,
    "summing over lags to below one": lambda x: x.sum(axis=-3, keepdims=True)[..., 0] < 1.0,
    "with the first column in rising order": lambda x: x[..., 1:, 0] > x[..., :-1, 0],
    "with the rows' products in rising order": lambda x: pt.diff(pt.log(x).sum(axis=-1)) > 0.0,
}


def inside(value: Tensor, lower: Tensor, upper: Tensor, rule: str, ndim: int) -> Tensor:
    """Tell whether the last ``ndim`` axes of ``value`` lie within the bounds and obey the rule."""
    axes = tuple(range(value.ndim - ndim, value.ndim))
    valid = ((value > lower) & (value < upper)).all(axis=axes)
    return valid & RULES[rule](value).all(axis=axes[:-1]) if rule else valid


class RestrictedRV(SymbolicRandomVariable):
    """Inputs: the base distribution, many draws of it, the two bounds, and a starting value.

    A draw is the first candidate inside the region, or NaN if there is none. The log density is
    that of the base inside the region, without the constant that would renormalise it.
    """

    inline_logprob = False
    default_output = 0

    def __init__(self, *args: Any, rule: str = "", label: str = "", **kwargs: Any) -> None:
        self.rule = rule
        self._print_name = (f"Restricted{label}", rf"\operatorname{{Restricted{label}}}")
        super().__init__(*args, **kwargs)


def restricted(base: Tensor, lower: Any, upper: Any, start: Any, rule: str = "") -> Tensor:
    """Restrict an unnamed distribution to open bounds, and perhaps by one of the ``RULES``."""
    candidates = change_dist_size(base, (CANDIDATES,), expand=True)
    inputs = [base, candidates, *(pt.as_tensor_variable(x) for x in (lower, upper, start))]
    inner = [x.type() for x in inputs]
    valid = inside(inner[1], inner[2], inner[3], rule, base.ndim)
    draw = inner[1][pt.argmax(valid)]
    if base.dtype.startswith("float"):
        draw = pt.where(valid.any(), draw, np.nan)
    op = RestrictedRV(
        inputs=inner,
        outputs=[pt.specify_shape(draw, base.type.shape)],
        ndim_supp=base.ndim,
        rule=rule,
        label=getattr(base.owner.op, "_print_name", ("",))[0],
    )
    return op(*inputs)


@_logprob.register(RestrictedRV)
def _density(op: RestrictedRV, values: Sequence[Tensor], *inputs: Tensor, **kwargs: Any) -> Tensor:
    base, _, lower, upper, _ = inputs
    valid = inside(values[0], lower, upper, op.rule, base.ndim)
    return pt.where(valid, pm.logp(base, values[0], warn_rvs=False).sum(), -np.inf)


@_support_point.register(RestrictedRV)
def _start(op: RestrictedRV, rv: Tensor, *inputs: Tensor) -> Tensor:
    return pt.specify_shape(inputs[4], rv.type.shape)


class Bounds(Transform):
    """Map the real line onto the bounds of a ``RestrictedRV``; the flags say which are finite."""

    name = "bounds"

    def __init__(self, below: bool, above: bool) -> None:
        self.below, self.above = below, above

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        lower, upper = inputs[2:4]
        return (pt.log(value - lower) if self.below else 0) - (
            pt.log(upper - value) if self.above else 0
        )

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        lower, upper = inputs[2:4]
        if self.below and self.above:
            return lower + (upper - lower) * pt.sigmoid(value)
        return lower + pt.exp(value) if self.below else upper - pt.exp(-value)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        lower, upper = inputs[2:4]
        if self.below and self.above:
            return (pt.log(upper - lower) - pt.softplus(value) - pt.softplus(-value)).sum()
        return value.sum() if self.below else -value.sum()


class NegativeDescending(Transform):
    """Map a real vector to 0 > x1 > x2 > ... through the logs of the gaps."""

    name = "descending"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(pt.concatenate([pt.zeros(1), value[:-1]]) - value)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return -pt.cumsum(pt.exp(value))

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value.sum()


class PackedCholesky(Transform):
    """A packed lower triangle as logs of its diagonal and ratios to each column's diagonal.

    Rescaling the matrix is then a straight line, which a sampler can learn.
    """

    name = "cholesky"

    def __init__(self, size: int) -> None:
        rows, columns = np.tril_indices(size)
        self.diagonal = rows == columns
        self.pivot = np.flatnonzero(self.diagonal)[columns]

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.where(self.diagonal, pt.log(value[self.pivot]), value / value[self.pivot])

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.exp(value[self.pivot]) * pt.where(self.diagonal, 1.0, value)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value[self.pivot].sum()


class Ascending(Ordered):
    """PyMC's ordered transform, with the one Jacobian term that a ``RestrictedRV`` expects."""

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return super().log_jac_det(value).sum()


class Simplex(SimplexTransform):
    """The same for PyMC's simplex transform."""

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return super().log_jac_det(value).sum()


class BelowUnitSum(Transform):
    """Replace the first of some numbers by the log of how far their sum falls short of one."""

    name = "persistence"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value[..., 0].set(pt.log(1.0 - value.sum(axis=-1)))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value[..., 0].set(1.0 - pt.exp(value[..., 0]) - value[..., 1:].sum(axis=-1))

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value[..., 0].sum()
