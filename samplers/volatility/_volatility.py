"""Steps for a ``LogVolatility`` path and for its law of motion."""

from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from termzoo.data.core import check_choice, check_count
from termzoo.ops.compiler import Add, Join, Point, Tensor
from termzoo.ops.var import CommonVolatilityVARRV, Residuals, ShockDensity, panel_rows
from termzoo.ops.volatility import LogVolatilityRV
from termzoo.samplers.core import (
    Stats,
    Step,
    StepMismatchError,
    Writer,
    depends_on,
    inverse_gamma_prior,
    normal_prior,
    only_child,
    parameters,
    reader,
    uses,
)
from termzoo.samplers.volatility._volatility_kernels import (
    draw_law,
    draw_single_moves,
    sweep_blocks,
)

_LONGEST_BLOCK = 60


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


def law_prior(model: pm.Model, variable: Tensor) -> tuple[Tensor, int, Tensor]:
    """Give the path whose law the variable belongs to, its place there, and its prior's numbers."""
    found = uses(model, variable)
    path = found[0][0] if len(found) == 1 else None
    if (
        path is None
        or not isinstance(path.owner.op, LogVolatilityRV)
        or found[0][1] is not variable
    ):
        raise StepMismatchError(f"{variable} must be a parameter of one LogVolatility and no more")
    place = list(parameters(path)).index(variable)
    numbers = normal_prior(variable) if place < 2 else [*inverse_gamma_prior(variable), 0, 0]
    return path, place, pt.stack(numbers).astype("float64")


class _Law:
    """The parameters of a path's law, the priors of those that a step draws, and their writer."""

    def __init__(
        self, model: pm.Model, variables: list[Tensor], path: Tensor | None = None
    ) -> None:
        found = [law_prior(model, rv) for rv in variables]
        self.path = found[0][0] if path is None else path
        if any(owner is not self.path for owner, _, _ in found):
            raise StepMismatchError(f"{variables} are not all parameters of {self.path}")
        self._rows = {place: numbers for _, place, numbers in found}
        self.values = pt.stack(parameters(self.path)[:3])
        self.priors = pt.stack([self._rows.get(place, np.full(4, np.nan)) for place in range(3)])
        self._write = Writer(model, variables)

    def write(self, point: Point, law: np.ndarray) -> Point:
        return self._write(point, *(law[place] for place in self._rows))


class VolatilityLawStep(Step):
    """Conjugate draws of any of the three parameters of a ``LogVolatility``, given the path.

    The intercept and the persistence need normal priors, which may be truncated, and the variance
    an inverse gamma.
    """

    name = "volatility_law"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        self._law = _Law(self._model, self._variables)
        self._read = reader(self._model, [self._law.path, self._law.values, self._law.priors])

    def update(self, point: Point) -> tuple[Point, Stats]:
        path, law, priors = self._read(point)
        draw_law(self.rng, path, law, priors)
        return self._law.write(point, law), {}


class VolatilityPathStep(Step):
    """Draws the ``LogVolatility`` path of a ``CommonVolatilityVAR``.

    ``vars`` are the path and then, optionally, parameters that ``VolatilityLawStep`` could draw.
    They mix better here, because the variance also moves jointly with the path. The VAR's log
    volatility may add other terms to the path, and may put fixed dates before it.

    Parameters
    ----------
    method : "block" proposes runs of dates from the normal approximation at their mode, with a
        Metropolis correction. "single" is the one-date move of Carriero, Clark and Marcellino
        (2014), with no joint move.
    block_length : dates in a block. By default it starts at 60 and shortens during tuning until
        three quarters of the proposals are accepted. The cuts shift at random between sweeps.
    """

    name = "volatility_path"
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {"volatility_acceptance": (float, [])}

    def __init__(
        self,
        vars: Any,
        *,
        method: str = "block",
        block_length: int | None = None,
        model: pm.Model | None = None,
    ) -> None:
        self._method = check_choice("method", method, ("block", "single"))
        self._fixed_length = (
            None if block_length is None else check_count("block_length", block_length)
        )
        super().__init__(vars, model)
        path, *others = self._variables
        if not isinstance(path.owner.op, LogVolatilityRV):
            raise StepMismatchError(f"the prior of {path} is not LogVolatility")
        panel = volatility_panel(self._model, path)
        self._law = _Law(self._model, others, path)
        coefficients, covariance, log_volatility, initial, *_ = parameters(panel)
        shocks = Residuals()(panel_rows(panel), coefficients)
        squares = ShockDensity()(shocks, covariance, log_volatility)[1]
        pinned = squares.shape[0] - path.shape[0]
        squares = squares[pinned:] * pt.exp(path - log_volatility[pinned:])
        self._read = reader(self._model, [squares, initial.shape[1]])
        self._read_law = reader(self._model, [self._law.values, self._law.priors])

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self._length = float(self._fixed_length or _LONGEST_BLOCK)

    def update(self, point: Point) -> tuple[Point, Stats]:
        (squares, count), (law, priors) = self._read(point), self._read_law(point)
        name = self.vars[0].name
        path = point[name].copy()
        if self._method == "single":
            share = draw_single_moves(self.rng, path, squares, float(count), law)
            draw_law(self.rng, path, law, priors)
        else:
            # From a start far in the tail, an independence proposal would never be accepted.
            settling = self._iteration < self._tuning_length // 20
            length = round(self._length)
            share = sweep_blocks(
                self.rng, path, squares, float(count), law, priors, length, settling
            )
            if self._tuning and self._fixed_length is None:
                self._length = min(max(self._length * (0.85 + 0.2 * share), 2.0), _LONGEST_BLOCK)
        return self._law.write(point | {name: path}, law), {"volatility_acceptance": share}
