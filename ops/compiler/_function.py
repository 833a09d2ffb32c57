"""Expressions of a graph, compiled with Numba and called without PyTensor's overhead."""

from collections.abc import Hashable, Sequence
from typing import Any

import cloudpickle
import numba
import numpy as np
import pymc as pm
import pytensor

from termzoo.ops.compiler._graph import (
    Constant,
    SharedVariable,
    clone_replace,
    graph_inputs,
    toposort,
)
from termzoo.ops.compiler._native import entry_point
from termzoo.ops.compiler._op import Tensor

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
