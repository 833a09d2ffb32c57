"""Steps for a ``LogVolatility`` path and for its law of motion."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.scalar import Add
from pytensor.tensor.basic import Join

from termzoo.ops._op import Tensor
from termzoo.ops._var import CommonVolatilityVARRV, Design, Residuals, ShockDensity
from termzoo.ops._volatility import LogVolatilityRV
from termzoo.samplers._function import Point, Writer, reader
from termzoo.samplers._graph import (
    StepMismatchError,
    depends_on,
    inverse_gamma_prior,
    normal_prior,
    only_child,
    parameters,
    uses,
)
from termzoo.samplers._step import Stats, Step
from termzoo.samplers._volatility_kernels import draw_blocks, draw_law, draw_single_moves


def _is_shifted(model: pm.Model, expression: Tensor, path: Tensor) -> bool:
    """Tell whether an expression is the path, with terms added to it or dates put before it."""
    if expression is path:
        return True
    node = expression.owner
    carriers = [given for given in node.inputs if depends_on(model, given, [path])]
    if len(carriers) != 1 or expression.ndim != 1:
        return False
    added = isinstance(getattr(node.op, "scalar_op", None), Add)
    appended = isinstance(node.op, Join) and node.inputs[-1] is carriers[0]
    return (added or appended) and _is_shifted(model, carriers[0], path)


def volatility_panel(model: pm.Model, path: Tensor) -> Tensor:
    """Give the VAR whose last dates have this path, plus anything else, as log volatility."""
    panel = only_child(model, path, CommonVolatilityVARRV, 2)
    if model.rvs_to_transforms[path] or not _is_shifted(model, parameters(panel)[2], path):
        raise StepMismatchError(f"{path} must enter the log volatility of {panel} as a plain sum")
    return panel


class VolatilityPathStep(Step):
    """Draws the ``LogVolatility`` path of a ``CommonVolatilityVAR``.

    The VAR's log volatility may add other terms to the path, and may put fixed dates before it.

    Parameters
    ----------
    method : "block" proposes runs of dates from the normal approximation at their mode, with a
        Metropolis correction. "single" is the slower one-date move of Carriero, Clark and
        Marcellino (2014).
    block_length : dates in a block. The cuts shift at random from one sweep to the next.
    """

    name = "volatility_path"
    stats_dtypes_shapes = {"volatility_acceptance": (float, [])}  # noqa: RUF012

    def __init__(
        self, vars: Any, *, method: str = "block", block_length: int = 30, model: pm.Model | None = None
    ) -> None:
        super().__init__(vars, model)
        if method not in ("block", "single"):
            raise ValueError(f"method must be 'block' or 'single', not {method!r}")
        if block_length < 1:
            raise ValueError(f"block_length must be at least 1, not {block_length}")
        self._method, self._block_length = method, int(block_length)
        path, *others = self._variables
        if others or not isinstance(path.owner.op, LogVolatilityRV):
            raise StepMismatchError(f"the prior of {path} is not LogVolatility")
        panel = volatility_panel(self._model, path)
        coefficients, covariance, log_volatility, initial = parameters(panel)
        shocks = Residuals()(Design()(initial, panel), coefficients)
        squares = ShockDensity()(shocks, covariance, log_volatility)[1]
        pinned = squares.shape[0] - path.shape[0]
        squares = squares[pinned:] * pt.exp(path - log_volatility[pinned:])
        self._read = reader(self._model, [squares, initial.shape[1], pt.stack(parameters(path)[:3])])

    def update(self, point: Point) -> tuple[Point, Stats]:
        squares, count, law = self._read(point)
        path = point[self.vars[0].name].copy()
        if self._method == "single":
            share = draw_single_moves(self.rng, path, squares, float(count), law)
        else:
            # From a start far in the tail, an independence proposal would never be accepted.
            settling = self._iteration < self._tuning_length // 20
            share = draw_blocks(self.rng, path, squares, float(count), law, self._block_length, settling)
        return point | {self.vars[0].name: path}, {"volatility_acceptance": share}


def law_prior(model: pm.Model, variable: Tensor) -> tuple[Tensor, int, Tensor]:
    """Give the path whose law the variable belongs to, its place there, and its prior's numbers."""
    found = uses(model, variable)
    path = found[0][0] if len(found) == 1 else None
    if path is None or not isinstance(path.owner.op, LogVolatilityRV) or found[0][1] is not variable:
        raise StepMismatchError(f"{variable} must be a parameter of one LogVolatility and no more")
    place = list(parameters(path)).index(variable)
    numbers = normal_prior(variable) if place < 2 else [*inverse_gamma_prior(variable), 0, 0]
    return path, place, pt.stack(numbers).astype("float64")


class VolatilityLawStep(Step):
    """Conjugate draws of any of the three parameters of a ``LogVolatility``.

    The intercept and the persistence need normal priors, which may be truncated, and the variance
    an inverse gamma.
    """

    name = "volatility_law"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        paths, self._places, numbers = zip(
            *(law_prior(self._model, rv) for rv in self._variables), strict=True
        )
        if len(set(paths)) != 1:
            raise StepMismatchError(f"{self._variables} belong to different paths")
        rows = dict(zip(self._places, numbers, strict=True))
        priors = pt.stack([rows.get(place, np.full(4, np.nan)) for place in range(3)])
        self._read = reader(self._model, [paths[0], pt.stack(parameters(paths[0])[:3]), priors])
        self._write = Writer(self._model, self._variables)

    def update(self, point: Point) -> tuple[Point, Stats]:
        path, law, priors = self._read(point)
        law = law.copy()
        draw_law(self.rng, path, law, priors)
        return self._write(point, *(law[place] for place in self._places)), {}
