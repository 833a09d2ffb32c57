"""Steps for a ``PathRegression`` whose coefficients or log variance are a ``BreakPath``."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from termzoo.ops.breaks import BreakPathRV, PathRegressionRV, fitted_values
from termzoo.ops.compiler import Cast, DimShuffle, Exp, Point, Tensor, as_array, evaluate
from termzoo.samplers.breaks import _break_kernels as kernels
from termzoo.samplers.breaks._break_law import ALPHA, PROBABILITY, SHAPE, VARIANCE, draw_law
from termzoo.samplers.core import (
    Stats,
    Step,
    StepMismatchError,
    Writer,
    beta_prior,
    inverse_gamma_prior,
    only_child,
    parameters,
    reader,
    require_plain,
    value_shapes,
)


def _through(given: Tensor, op_type: type) -> Tensor:
    """Give what went into an elementwise Op of that type, or else the expression itself."""
    op = getattr(getattr(given.owner, "op", None), "scalar_op", None)
    return given.owner.inputs[0] if isinstance(op, op_type) else given


def _without_date_axis(given: Tensor) -> Tensor:
    op = getattr(given.owner, "op", None)
    appended = isinstance(op, DimShuffle) and op.new_order == (*range(given.ndim - 1), "x")
    return given.owner.inputs[0] if appended else given


def _shape(model: pm.Model, rv: Tensor) -> tuple[int, ...]:
    value = model.rvs_to_values[rv]
    return value_shapes(model, [value])[0] if rv in model.free_RVs else tuple(evaluate(value.shape))


def _require_shape(model: pm.Model, rv: Tensor, shape: tuple[int, ...]) -> None:
    if _shape(model, rv) != shape:
        raise StepMismatchError(f"{rv} must have shape {shape}, with one entry for each path")


def _bernoulli_chance(rv: Tensor) -> Tensor:
    if not isinstance(rv.owner.op, pm.Bernoulli.rv_type):
        raise StepMismatchError(f"the prior of {rv} is not Bernoulli")
    return parameters(rv)[0]


def break_law_prior(model: pm.Model, variable: Tensor) -> tuple[Tensor, int, list[Tensor]]:
    """Give the path whose break probability or variance this is, which of them, and its prior."""
    try:
        breaks = only_child(model, variable, pm.Bernoulli.rv_type, 0)
    except StepMismatchError:
        path = only_child(model, variable, BreakPathRV, 1)
        require_plain(variable, parameters(path)[1])
        row, prior = VARIANCE, inverse_gamma_prior(variable)
    else:
        require_plain(variable, _without_date_axis(parameters(breaks)[0]))
        path = only_child(model, breaks, BreakPathRV, 0)
        require_plain(breaks, _through(parameters(path)[0], Cast))
        _require_shape(model, breaks, _shape(model, path))
        row, prior = PROBABILITY, beta_prior(variable)
    _require_shape(model, variable, _shape(model, path)[:-1])
    return path, row, prior


def _each(size: int, *arrays: np.ndarray) -> Iterator[list[np.ndarray]]:
    """Go through a leading axis of independent regressions, along which arrays may be constant."""
    for i in range(size):
        yield [array[min(i, len(array) - 1)] for array in arrays]


class _Paths:
    """A ``BreakPath`` with those of its breaks and parameters that a step draws.

    Its arrays have the axes (regressions, terms, dates), and ``law`` (regressions, 8, terms).
    """

    def __init__(
        self, model: pm.Model, path: Tensor, others: Sequence[Tensor], terms: bool
    ) -> None:
        if not isinstance(path.owner.op, BreakPathRV) or model.rvs_to_transforms.get(path):
            raise StepMismatchError(f"{path} is not a BreakPath")
        given, variance, mean, initial_variance = parameters(path)
        self.shape, breaks = _shape(model, path), _through(given, Cast)
        self.free = breaks in others
        rows = [mean, initial_variance, 0.0, variance, *[np.nan] * 4]
        if self.free:
            only_child(model, breaks, BreakPathRV, 0)
            _require_shape(model, breaks, self.shape)
            if not (chance := _bernoulli_chance(breaks)).type.broadcastable[-1]:
                raise StepMismatchError(f"the probability of {breaks} varies by date")
            rows[PROBABILITY] = chance[..., 0]
        self._breaks_name, self.drawn = model.rvs_to_values.get(breaks, breaks).name, []
        law = [rv for rv in others if rv is not breaks]
        for rv in law:
            owner, row, prior = break_law_prior(model, rv)
            if owner is not path:
                raise StepMismatchError(f"{rv} is not a parameter of {path}")
            first = ALPHA if row == PROBABILITY else SHAPE
            rows[row], rows[first : first + 2] = rv, prior
            self.drawn.append(row)
        self._write = Writer(model, law)
        count = self.shape[-2] if terms and len(self.shape) > 1 else 1
        table = [pt.as_tensor(row).astype("float64") + pt.zeros(path.shape[:-1]) for row in rows]
        self.expressions = [
            pt.stack([row.reshape((-1, count)) for row in table], axis=1),
            (given + pt.zeros_like(path)).reshape((-1, count, path.shape[-1])),
        ]

    def require_whole(self) -> None:
        if PROBABILITY in self.drawn and not self.free:
            raise StepMismatchError("a break probability moves with its breaks; add them")

    def write(self, point: Point, law: np.ndarray, breaks: np.ndarray) -> Point:
        point = self._write(
            point, *(law[:, row].reshape(self.shape[:-1]).copy() for row in self.drawn)
        )
        if self.free:
            point[self._breaks_name] = breaks.reshape(point[self._breaks_name].shape).astype(
                np.int64
            )
        return point


def _by_regression(regression: Tensor, expression: Tensor, core: int) -> Tensor:
    """Give an expression exactly one leading axis."""
    if regression.ndim > 2:
        raise StepMismatchError(f"{regression} has more than one leading axis")
    return pt.atleast_Nd(expression, n=core + 1)


class BreakLawStep(Step):
    """Conjugate draws of a ``BreakPath``'s break probability (beta) and variance (inverse gamma)."""

    name = "break_law"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        path = break_law_prior(self._model, self._variables[0])[0]
        self._paths = _Paths(self._model, path, self._variables, terms=True)
        self._read = reader(self._model, [path, *self._paths.expressions])

    def update(self, point: Point) -> tuple[Point, Stats]:
        path, law, breaks = map(as_array, self._read(point))
        for arrays in _each(len(law), path.reshape(breaks.shape), breaks, law):
            draw_law(self.rng, *arrays)
        return self._paths.write(point, law, breaks), {}


class BreakStep(Step):
    """Draws the ``BreakPath`` of a ``PathRegression``'s coefficients.

    ``vars`` are that path and then any of: its Bernoulli breaks, their beta probabilities, their
    inverse gamma variances, and the regression's Bernoulli ``included``. Those all move with the
    path integrated out, the breaks by Gerlach, Carter and Kohn's recursion. Then each term's
    breaks take many cheap steps given the other terms.
    """

    name = "breaks"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        model, (path, *others) = self._model, self._variables
        regression = only_child(model, path, PathRegressionRV, 1)
        x, given, included, variance = parameters(regression)
        if not isinstance(path.owner.op, BreakPathRV):
            raise StepMismatchError(f"{path} is not a BreakPath")
        require_plain(path, given)
        chosen, chances = _through(included, Cast), pt.zeros((0,))
        self._included = model.rvs_to_values[chosen].name if chosen in others else None
        if self._included:
            only_child(model, chosen, PathRegressionRV, 2)
            _require_shape(model, chosen, (*_shape(model, path)[:-2], _shape(model, chosen)[-1]))
            chances = _bernoulli_chance(chosen) + pt.zeros_like(included)
        self._paths = _Paths(model, path, [rv for rv in others if rv is not chosen], terms=True)
        self._paths.require_whole()
        if self._paths.shape[:-2] + self._paths.shape[-1:] != _shape(model, regression):
            raise StepMismatchError(f"{path} must have a path for each term of each regression")
        parts = (regression, 1), (x, 2), (variance, 1), (chances, 1), (included, 1)
        shaped = [_by_regression(regression, *part) for part in parts]
        self._read = reader(model, [*shaped, *self._paths.expressions])

    def update(self, point: Point) -> tuple[Point, Stats]:
        *arrays, included, law, breaks = map(as_array, self._read(point))
        on, paths, first = np.ones(breaks.shape[:2]), np.empty(breaks.shape), -included.shape[1]
        on[:, first:] = included
        if arrays[1].shape[1:] != breaks.shape[:0:-1] or arrays[2].shape[1] not in (
            1,
            len(paths.T),
        ):
            raise ValueError("the predictors or the variance do not match the coefficients")
        for i, (y, x, variance, chances) in enumerate(_each(len(law), *arrays)):
            data, state = kernels.regression_data(y, x, variance), (on[i], breaks[i], law[i])
            paths[i] = kernels.update_regression(self.rng, data, state, chances, self._paths.free)
        point = self._paths.write(point, law, breaks)
        name = self.vars[0].name
        point[name] = paths.reshape(point[name].shape)
        if self._included:
            shape = point[self._included].shape
            point[self._included] = on[:, first:].reshape(shape).astype(np.int64)
        return point, {}


def _shocks(regression: Tensor) -> Tensor:
    return regression - fitted_values(*parameters(regression)[:3])


class VarianceBreakStep(Step):
    """Draws the ``BreakPath`` that is a ``PathRegression``'s ``log_variance``.

    ``vars`` are as for ``BreakStep``. Proposals come from a normal approximation of each stretch
    between breaks, or from a ten-component normal mixture, and Metropolis steps remove their error.
    """

    name = "variance_breaks"
    stats_dtypes_shapes: ClassVar[Any] = {"variance_acceptance": (float, [])}

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        model, (path, *others) = self._model, self._variables
        regression = only_child(model, path, PathRegressionRV, 3)
        given = parameters(regression)[3]
        if given is path or _through(given, Exp) is not path:
            raise StepMismatchError(f"{path} must be the log_variance of {regression}")
        _require_shape(model, path, _shape(model, regression))
        self._paths = _Paths(model, path, others, terms=False)
        self._paths.require_whole()
        self._read = reader(model, [_shocks(regression), *self._paths.expressions])

    def update(self, point: Point) -> tuple[Point, Stats]:
        shocks, law, breaks = map(as_array, self._read(point))
        name, accepted = self.vars[0].name, 0.0
        shocks, paths = shocks.reshape(len(law), -1, 1), point[name].reshape(breaks.shape).copy()
        for i in range(len(law)):
            paths[i], breaks[i], law[i], moved = kernels.update_log_variance(
                self.rng, shocks[i], paths[i], breaks[i], law[i], self._paths.free
            )
            accepted += moved
        point = self._paths.write(point, law, breaks)
        point[name] = paths.reshape(point[name].shape)
        return point, {"variance_acceptance": accepted / len(law)}


class RegressionVarianceStep(Step):
    """The conjugate draw of a ``PathRegression``'s inverse gamma ``variance``."""

    name = "regression_variance"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        model, (variance, *others) = self._model, self._variables
        if others:
            raise StepMismatchError(f"{self._variables} is not one variance")
        shape, scale = inverse_gamma_prior(variance)
        regression = only_child(model, variance, PathRegressionRV, 3)
        require_plain(variance, _without_date_axis(parameters(regression)[3]))
        _require_shape(model, variance, _shape(model, regression)[:-1])
        seen = ~pt.isnan(regression)
        squares = pt.where(seen, _shocks(regression) ** 2, 0.0).sum(axis=-1)
        self._read = reader(model, [shape + 0.5 * seen.sum(axis=-1), scale + 0.5 * squares])
        self._write = Writer(model, [variance])

    def update(self, point: Point) -> tuple[Point, Stats]:
        shape, scale = self._read(point)
        return self._write(point, scale / self.rng.standard_gamma(shape)), {}
