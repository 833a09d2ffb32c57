"""Steps for a ``DriftingVAR``."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from termzoo.ops.compiler import (
    Array,
    BlockDiagonal,
    Point,
    PointFunction,
    Tensor,
    as_array,
    evaluate,
)
from termzoo.ops.drift import AlwaysStable, DriftingVARRV, DriftPathRV
from termzoo.ops.gaps import filled
from termzoo.ops.var import ConjugateCovarianceRV
from termzoo.samplers.core import (
    Stats,
    Step,
    StepMismatchError,
    Writer,
    depends_on,
    only_child,
    parameters,
    plain_normal_prior,
    reader,
    require_plain,
    uses,
)
from termzoo.samplers.drift import _drift_kernels as kernels
from termzoo.samplers.drift._covariance_kernels import looseness

_UNCHANGED = np.array([1.0, 0.0])


def _blocks(covariance: Tensor) -> list[Tensor]:
    op = getattr(covariance.owner, "op", None)
    return (
        covariance.owner.inputs
        if isinstance(getattr(op, "core_op", op), BlockDiagonal)
        else [covariance]
    )


def drift_covariance(model: pm.Model, variable: Tensor) -> Tensor:
    """Give the ``DriftPath`` whose covariance, or one diagonal block of it, is this inverse Wishart."""
    if not isinstance(variable.owner.op, ConjugateCovarianceRV):
        raise StepMismatchError(f"the prior of {variable} is not a ConjugateCovariance")
    path = only_child(model, variable, DriftPathRV, 0)
    blocks = _blocks(parameters(path)[0])
    if [b for b in blocks if depends_on(model, b, [variable])] != [variable] or any(
        b.type.shape[0] is None for b in blocks
    ):
        raise StepMismatchError(f"{variable} must be one whole block of the covariance of {path}")
    return path


def _is_stability(model: pm.Model, child: Tensor, given: Tensor, path: Tensor, count: int) -> bool:
    return (
        child in model.observed_RVs
        and isinstance(child.owner.op, pm.Bernoulli.rv_type)
        and isinstance(getattr(given.owner, "op", None), AlwaysStable)
        and given.owner.inputs[0] is path
        and evaluate(given.owner.inputs[1]) == count
        and getattr(model.rvs_to_values[child], "data", 0) == 1
    )


def _var(panel: Tensor) -> list[Tensor]:
    *paths, initial, missing = parameters(panel)
    return [filled(panel, missing), initial, *paths]


def _loosened(blocks: Array, share: float) -> Array:
    """Temper the blocks' priors: keep only a share of the degrees of freedom above size + 1.

    A tight prior can leave a mode of nearly constant volatility just where chains start, and they take
    thousands of sweeps to find any other. The way down to it is quick if it is the only one.
    """
    out = blocks.copy()
    out[:, 2] -= (1.0 - share) * np.maximum(blocks[:, 2] - blocks[:, 1] - 1.0, 0.0)
    return out


class DriftStep(Step):
    """Draws one ``DriftPath`` of a ``DriftingVAR``: its coefficients, relations or log variances.

    ``vars`` are the path and then any ``ConjugateCovariance`` that is its covariance or a
    ``block_diag`` block of it. One scalar under any prior may follow, if it multiplies the scale of
    every block. Small covariances and that scalar also move with the path integrated out.
    If the covariance of coefficients or log variances is one block, its main directions also turn
    together with the path.

    Relations may also be given the VAR's log variances, whose levels then move with the relations
    integrated out. The log variances still need a step of their own.

    Coefficients respect an observed ``always_stable``. Log variances are proposed from a normal
    mixture, whose error a Metropolis step removes. An ``offset`` instead fits log(shock² + offset)
    uncorrected, as other packages do, so the draws are then only close to the graph's posterior.
    """

    name = "drift"

    def __init__(self, vars: Any, *, offset: float = 0.0, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        model, (path, *others) = self._model, self._variables
        self._offset = float(offset)
        self._attach(path)
        paths = [rv for rv in others if isinstance(rv.owner.op, DriftPathRV)]
        start = self._level_prior(paths)
        covariance, mean, initial = parameters(path)[:3]
        drawn = [rv for rv in others if rv.ndim and rv not in paths]
        if any(drift_covariance(model, rv) is not path for rv in drawn):
            raise StepMismatchError(f"{drawn} are not all covariances of {path}")
        first, scale, table, self._parts = 0, pt.zeros_like(covariance), [pt.zeros((0, 3))], []
        blocks = _blocks(covariance)
        for block in blocks if drawn else ():
            size = block.type.shape[0]
            if block in drawn:
                moments, dof, _ = parameters(block)
                if moments.type.shape != (size, size):
                    raise StepMismatchError(f"the moments of {block} must have its own fixed shape")
                self._parts.append(part := (slice(first, first + size),) * 2)
                scale = scale[part].set(moments)
                table.append(pt.stack([first, size, dof])[None])
            first += size
        law = [covariance, mean, initial, scale, pt.concatenate(table)]
        self._read = reader(model, [*_var(self._panel), *law, start])
        self._write = Writer(model, [block for block in blocks if block in drawn])
        self._scalar = None
        if scalars := [rv for rv in others if not rv.ndim]:
            self._watch(scalars, scale, set(blocks), set(drawn))

    def _attach(self, path: Tensor) -> None:
        """Find the VAR, the path's role in it, and any stability condition."""
        model, found = self._model, uses(self._model, path)
        panels = [rv for rv, _ in found if isinstance(getattr(rv.owner, "op", None), DriftingVARRV)]
        if (
            not isinstance(path.owner.op, DriftPathRV)
            or model.rvs_to_transforms[path]
            or len(panels) != 1
        ):
            raise StepMismatchError(f"{path} is not a DriftPath that enters one DriftingVAR once")
        self._panel = panels[0]
        if path not in (given := list(parameters(self._panel)[:3])):
            raise StepMismatchError(f"{path} must be passed on unchanged, not transformed")
        self._role, count = given.index(path), parameters(self._panel)[3].type.shape[1]
        extra = [pair for pair in found if pair[0] is not self._panel]
        if not all(self._role == 0 and _is_stability(model, *pair, path, count) for pair in extra):
            raise StepMismatchError(f"{path} also enters {', '.join(str(rv) for rv, _ in extra)}")
        self._stable = bool(extra)
        self._statistic = ("stable_acceptance" if extra else None, None, "variance_acceptance")[
            self._role
        ]
        self.stats_dtypes_shapes: Any = {self._statistic: (float, [])} if self._statistic else {}
        self.stats_dtypes = [dict.fromkeys(self.stats_dtypes_shapes, float)]

    def _level_prior(self, paths: list[Tensor]) -> Tensor:
        """Give the mean of the first log variances above their covariance, if their levels move."""
        model, own = self._model, parameters(self._panel)[2]
        self._levels = None
        if not paths:
            return pt.zeros((0, 0))
        if self._role != 1 or paths != [own] or model.rvs_to_transforms[own]:
            raise StepMismatchError("only relations can move with a second path, the log variances")
        users = [str(rv) for rv, _ in uses(model, own)]
        users.remove(str(self._panel))
        if users:
            raise StepMismatchError(f"{own} also enters {', '.join(users)}")
        self._levels = model.rvs_to_values[own].name
        return pt.concatenate([parameters(own)[1][None], parameters(own)[2]])

    def _watch(
        self, scalars: list[Tensor], scale: Tensor, blocks: set[Tensor], drawn: set[Tensor]
    ) -> None:
        model, (scalar, *others) = self._model, scalars
        entered = {
            (rv, given is parameters(rv)[0])
            for rv, given in uses(model, scalar)
            if rv in model.basic_RVs
        }
        alone = len(uses(model, scalar)) == len(blocks) and scalar.dtype.startswith("float")
        if others or blocks != drawn or not alone or entered != {(rv, True) for rv in blocks}:
            raise StepMismatchError(
                f"{scalar} must scale the prior of every block, and nothing else"
            )
        self._scalar = model.rvs_to_values[scalar].name
        self._scale = PointFunction([*model.replace_rvs_by_values([scale]), model.logp([scalar])])
        point = model.initial_point(random_seed=0)
        before, after = (
            self._scale(point | {self._scalar: np.array(point[self._scalar] + x)})[0]
            for x in (0, 0.3)
        )
        if not np.allclose(after, before * after[0, 0] / before[0, 0], rtol=1e-9, atol=0.0):
            raise StepMismatchError(f"{scalar} must multiply the whole scale of the covariance")

    def update(self, point: Point) -> tuple[Point, Stats]:
        arrays, rescaling, moved = self._read(point), _UNCHANGED, Point()
        var, law, start = arrays[:5], arrays[5:10], arrays[10]
        count, (dates, terms) = var[0].shape[1], var[2].shape
        if terms != count * (1 + var[1].size) or var[3].shape != (dates, count * (count - 1) // 2):
            raise ValueError("coefficients or relations do not match the series and the lags")
        if self._scalar:
            step = np.exp(-2.0 * self.rng.random()) * self.rng.standard_normal()
            moved = {self._scalar: np.array(point[self._scalar] + step)}
            (before, old), (after, new) = self._scale(point), self._scale(point | moved)
            rescaling = np.array([after[0, 0] / before[0, 0], new - old])
        path, covariance, factor, other = self._move(var, law, rescaling, start)
        point = self._write(point, *(covariance[part].copy() for part in self._parts))
        point[self.vars[0].name] = path
        if self._levels:
            point[self._levels] = other
        stats = {self._statistic: float(other)} if self._statistic else {}
        return point if factor == 1.0 else point | moved, stats

    def _move(self, var: Any, law: Any, rescaling: Array, start: Array) -> tuple[Any, ...]:
        if self._role == 0:
            return kernels.update_coefficients(self.rng, var, law, rescaling, self._stable)
        if self._role == 1:
            return kernels.update_relations(self.rng, var, law, rescaling, start)
        if 2 * self._iteration < self._tuning_length:
            law = (*law[:4], _loosened(law[4], 2 * self._iteration / self._tuning_length))
        if self.rng.random() < looseness(law[4]):  # volatilities then mix slowest, so move twice
            path, covariance, *_ = kernels.update_log_variance(
                self.rng, var, law, _UNCHANGED, self._offset
            )
            var, law = (*var[:4], path), (covariance, *law[1:])
        return kernels.update_log_variance(self.rng, var, law, rescaling, self._offset)


class MissingValueStep(Step):
    """The exact joint draw of a ``DriftingVAR``'s ``missing`` values, which have a normal prior."""

    name = "missing_values"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        model, (missing, *others) = self._model, self._variables
        if others:
            raise StepMismatchError(f"{self._variables} is not one variable")
        mean, sd = plain_normal_prior(model, missing)
        panel = only_child(model, missing, DriftingVARRV, 4)
        require_plain(missing, parameters(panel)[4])
        self._read = reader(model, [panel, mean, sd, *_var(panel)[1:]])

    def update(self, point: Point) -> tuple[Point, Stats]:
        observed, mean, sd, *rest = map(as_array, self._read(point))
        gaps, y, noise = np.isnan(observed), observed.copy(), np.zeros(observed.shape)
        y[gaps], noise[gaps] = mean, sd**2
        return point | {
            self.vars[0].name: kernels.draw_series(self.rng, (y, *rest), noise)[gaps]
        }, {}
