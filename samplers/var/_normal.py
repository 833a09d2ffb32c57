"""The step for a VAR's coefficients under a normal prior that is independent of the covariance."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from termzoo.ops.compiler import (
    Add,
    DimShuffle,
    Dot,
    Identity,
    IncSubtensor,
    Join,
    MakeVector,
    Mul,
    Neg,
    Point,
    Reshape,
    Shape,
    SpecifyShape,
    Sub,
    Subtensor,
    Tensor,
    TrueDiv,
    TypeCastingOp,
    toposort,
)
from termzoo.ops.var import (
    CommonVolatilityVARRV,
    WeightedMoments,
    draw_normal,
    normal_posterior,
    panel_rows,
)
from termzoo.samplers.core import (
    Stats,
    Step,
    StepMismatchError,
    depends_on,
    only_child,
    parameters,
    plain_normal_prior,
    reader,
    value_shapes,
)

_LINEAR = (Add, Sub, Neg, Identity, TypeCastingOp, Join, MakeVector, DimShuffle, Reshape)
_LINEAR_INDEXING = (SpecifyShape, Subtensor, IncSubtensor)


def _require_affine(model: pm.Model, output: Tensor, variables: Sequence[Tensor]) -> None:
    moving = set(variables)
    for node in toposort([output], blockers=model.basic_RVs):
        op = getattr(node.op, "scalar_op", getattr(node.op, "core_op", node.op))
        uses = [given in moving for given in node.inputs]
        if not any(uses) or isinstance(op, Shape):
            continue
        if not (
            isinstance(op, _LINEAR + _LINEAR_INDEXING)
            or (isinstance(op, Mul | Dot) and sum(uses) == 1)
            or (isinstance(op, TrueDiv) and not uses[1])
        ):
            raise StepMismatchError(f"the coefficients are not linear in {list(variables)}")
        moving.update(node.outputs)


class NormalCoefficientStep(Step):
    """The exact joint draw of normal variables in which a VAR's coefficients are linear.

    ``vars`` have ``pm.Normal`` priors and enter only the ``coefficients`` of one
    ``CommonVolatilityVAR``, through sums, stacking, indexing and products with other quantities.
    """

    name = "normal_coefficients"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        model, variables = self._model, self._variables
        priors = [plain_normal_prior(model, rv) for rv in variables]
        panel, *others = {only_child(model, rv, CommonVolatilityVARRV, 0) for rv in variables}
        coefficients, covariance, log_volatility, *_ = parameters(panel)
        if others or depends_on(model, log_volatility, variables):
            raise StepMismatchError(f"{variables} do not enter the coefficients of one VAR alone")
        _require_affine(model, coefficients, variables)
        self._shapes = value_shapes(model, self.vars)
        self._ends = np.cumsum([math.prod(shape) for shape in self._shapes]).tolist()
        pairs = list(zip(priors, self._shapes, strict=True))
        mean, sd = (
            pt.concatenate([pt.broadcast_to(prior[i], shape).ravel() for prior, shape in pairs])
            for i in range(2)
        )
        moments = WeightedMoments()(panel_rows(panel), log_volatility)
        self._read = reader(model, [moments, covariance, mean, sd])
        self._coefficients = reader(model, [coefficients])

    def _placed(self, point: Point, x: np.ndarray) -> Point:
        parts = zip(self.vars, [0, *self._ends], self._ends, self._shapes, strict=False)
        return point | {value.name: x[a:b].reshape(shape) for value, a, b, shape in parts}

    def update(self, point: Point) -> tuple[Point, Stats]:
        moments, covariance, mean, sd = self._read(point)
        corners = mean + np.eye(len(sd) + 1, len(sd), k=-1) * sd
        at = np.array([self._coefficients(self._placed(point, x))[0] for x in corners], order="C")
        centre, root, _ = normal_posterior(
            moments, np.ascontiguousarray(covariance), at[0], at[1:] - at[0]
        )
        return self._placed(point, mean + sd * draw_normal(self.rng, centre, root)), {}
