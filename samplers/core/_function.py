"""Parts of a model's graph, compiled to functions of a sampler's current point."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import cloudpickle
import numba
import numpy as np
import pymc as pm
import pytensor
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import graph_inputs, toposort

from termzoo.ops.compiler import Tensor, entry_point

Point = dict[str, np.ndarray]

_REMEMBERED = 128
_compiled: dict[Hashable, Any] = {}


def _structure(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Hashable:
    """Describe a graph so that two built by the same code from other data compare equal."""
    labels: dict[Tensor, Hashable] = {variable: i for i, variable in enumerate(inputs)}

    def label(variable: Tensor) -> Hashable:
        return variable.signature() if isinstance(variable, Constant) else labels[variable]

    nodes = []
    for i, node in enumerate(toposort(outputs, blockers=inputs)):
        nodes.append((node.op, tuple(map(label, node.inputs))))
        labels.update({output: (i, j) for j, output in enumerate(node.outputs)})
    return tuple(variable.type for variable in inputs), tuple(nodes), tuple(map(label, outputs))


def _strict_rounding() -> Any:
    """Turn off fast math, under which fresh and cached code round, and so draw, differently."""
    return pytensor.config.change_flags(numba__fastmath=False)


def _compile(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Any:
    key = _structure(inputs, outputs)
    if key not in _compiled:
        if len(_compiled) >= _REMEMBERED:
            del _compiled[next(iter(_compiled))]
        # An empty model, so that bounds are checked whatever the user's model says.
        with pm.Model(model=None), _strict_rounding():
            _compiled[key] = pm.compile(inputs, outputs, mode="NUMBA", on_unused_input="ignore")
    return _compiled[key]


class PointFunction:
    """Expressions in value variables, model data and ``extras``, compiled with Numba.

    Data enter as arguments, so one compilation serves every data set and ``pm.set_data`` works.
    """

    def __init__(self, outputs: Sequence[Tensor], extras: Sequence[Tensor] = ()) -> None:
        roots = [
            v for v in graph_inputs(outputs) if not isinstance(v, Constant) and v not in extras
        ]
        self._shared = [v for v in roots if isinstance(v, SharedVariable)]
        values = [v for v in roots if not isinstance(v, SharedVariable)]
        self._names = [v.name for v in values]
        self.ignores_point = not values
        given = [*extras, *values, *self._shared]
        inputs = [v.type() for v in given]
        self._function = _compile(
            inputs, clone_replace(list(outputs), dict(zip(given, inputs, strict=True)))
        )

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_function": cloudpickle.dumps(self._function)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with _strict_rounding():  # a spawned chain links the function anew
            self.__dict__ = state | {"_function": cloudpickle.loads(state["_function"])}

    def arguments(self, point: Point) -> list[np.ndarray]:
        """Give the arguments that follow the extras."""
        return [point[name] for name in self._names] + [
            v.container.storage[0] for v in self._shared
        ]

    def __call__(self, point: Point, *extras: np.ndarray) -> tuple[np.ndarray, ...]:
        return self._function.vm.jit_fn(*extras, *self.arguments(point))

    def address(self, arguments: Sequence[np.ndarray]) -> int:
        """Give the entry point for calls from compiled code with arguments like these."""
        return entry_point(self._function.vm.jit_fn, tuple(map(numba.typeof, arguments)))[0]


def reader(model: pm.Model, expressions: Sequence[Tensor]) -> PointFunction:
    """Compile expressions in random variables to a function of the point."""
    return PointFunction([x.astype("float64") for x in model.replace_rvs_by_values(expressions)])


def _forward(model: pm.Model, variables: Sequence[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
    """Give placeholders for new values of random variables, and those values transformed."""
    new = [rv.type() for rv in variables]
    outputs = [
        transform.forward(value, *rv.owner.inputs)
        if (transform := model.rvs_to_transforms[rv])
        else value
        for rv, value in zip(variables, new, strict=True)
    ]
    return new, model.replace_rvs_by_values(outputs)


class Writer:
    """Puts new values of random variables into a point, through their transforms."""

    def __init__(self, model: pm.Model, variables: Sequence[Tensor]) -> None:
        self._names = [model.rvs_to_values[rv].name for rv in variables]
        self._forward = None
        if any(model.rvs_to_transforms[rv] for rv in variables):
            new, outputs = _forward(model, variables)
            self._forward = PointFunction(outputs, new)

    def __call__(self, point: Point, *values: Any) -> Point:
        arrays = tuple(map(np.asarray, values))
        if self._forward is not None:
            arrays = self._forward(point, *arrays)
        return point | dict(zip(self._names, arrays, strict=True))


class Starts:
    """Starting values by variable name, as points. They are used once, so nothing is compiled."""

    def __init__(
        self, model: pm.Model, variables: Sequence[Tensor], starts: Sequence[Mapping[str, Any]]
    ) -> None:
        self._starts = starts
        self._variables = [rv for rv in variables if any(rv.name in start for start in starts)]
        self._names = [model.rvs_to_values[rv].name for rv in self._variables]
        if self._variables:
            new, outputs = _forward(model, self._variables)
            self._inputs = model.value_vars
            self._function = pm.compile(
                [*new, *self._inputs], outputs, mode="FAST_COMPILE", on_unused_input="ignore"
            )
            self._natural = pm.compile(
                self._inputs,
                model.replace_rvs_by_values(self._variables),
                mode="FAST_COMPILE",
                on_unused_input="ignore",
            )

    def near(self, point: Point) -> list[Point]:
        """Give each start, taking from ``point`` whatever it omits or puts out of bounds."""
        if not self._variables:
            return []
        others, points = [point[value.name] for value in self._inputs], []
        current = dict(
            zip((rv.name for rv in self._variables), self._natural(*others), strict=True)
        )
        for start in self._starts:
            values = [
                np.broadcast_to(start.get(name, old), old.shape).astype(old.dtype)
                for name, old in current.items()
            ]
            with np.errstate(all="ignore"):
                moved = zip(self._names, self._function(*values, *others), strict=True)
            points.append(
                point | {name: value for name, value in moved if np.isfinite(value).all()}
            )
        return points
