"""Expressions of a graph, evaluated at compiled speed with no wait for a compiler."""

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile.builders import OpFromGraph
from pytensor.scalar import Erfc, Exp, Log, Log1p, Sigmoid
from pytensor.tensor.random.type import RandomType

from termzoo.ops.compiler._graph import (
    clone_replace,
    graph_inputs,
    toposort,
)
from termzoo.ops.compiler._jit import Array
from termzoo.ops.compiler._machine import ADD
from termzoo.ops.compiler._native import entry_point
from termzoo.ops.compiler._op import Tensor
from termzoo.ops.compiler._tape import UnsupportedError, Value
from termzoo.ops.compiler._taped import Taped
from termzoo.ops.compiler._translate import Translator
from termzoo.ops.compiler._whole import compile_whole

Point = dict[str, np.ndarray]


def is_random(outputs: Sequence[Tensor]) -> bool:
    """Tell whether expressions draw from a generator."""
    return any(isinstance(v.type, RandomType) for v in graph_inputs(outputs))


def _stabilised(outputs: Sequence[Tensor]) -> Sequence[Tensor]:
    """Apply PyTensor's rewrites against overflow, which matter only under a logarithm."""
    logs = (x for node in toposort(outputs) if _is(node, Log, Log1p) for x in node.inputs)
    if any(
        _is(node, Exp, Sigmoid, Erfc) or isinstance(node.op, OpFromGraph)
        for node in toposort(list(logs))
    ):
        return rewrite_pregrad(list(outputs))
    return outputs


def _is(node: Any, *kinds: type) -> bool:
    return isinstance(getattr(node.op, "scalar_op", None), kinds)


class PointFunction(Taped):
    """Expressions in value variables, model data and ``extras``. It follows ``pm.set_data``."""

    def __init__(self, outputs: Sequence[Tensor], extras: Sequence[Tensor] = ()) -> None:
        self._outputs, self._kinds = _stabilised(outputs), [np.dtype(x.dtype) for x in outputs]
        super().__init__(self._outputs, extras)
        self._whole: Callable[..., Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_whole": None}

    def _record(self, translator: Translator, given: dict[Tensor, Value]) -> list[Value]:
        return translator.values(given, self._outputs)

    def taped(self, arguments: list[Any]) -> tuple[np.ndarray, ...]:
        return tuple(map(np.ndarray.astype, self._run(arguments).outputs, self._kinds))

    def __call__(self, point: Point, *extras: np.ndarray) -> tuple[np.ndarray, ...]:
        """Give new, contiguous arrays."""
        arguments = [*extras, *(point[name] for name in self._names)]
        if self._whole is None:
            try:
                return self.taped(arguments)
            except UnsupportedError:
                self._whole = compile_whole(self._inputs + self._shared, self._outputs)
        return tuple(np.array(x, order="C") for x in self._whole(*arguments, *self.data()))


def evaluate(expression: Any) -> Any:
    """Evaluate an expression, or a list of them, once and without compiling it."""
    outputs = (
        list(expression) if (several := isinstance(expression, list | tuple)) else [expression]
    )
    with contextlib.suppress(UnsupportedError):
        if not is_random(outputs):
            values = PointFunction(outputs).taped([])
            return list(values) if several else values[0]
    return pm.compile([], expression, mode="FAST_COMPILE", random_seed=0)()


class Program(NamedTuple):
    """What compiled code needs to evaluate a density: set x, ``run``, and read the result."""

    instructions: np.ndarray
    table: np.ndarray
    numbers: Array
    x: Array
    result: Array


class DensityFunction(Taped):
    """A sum of terms and its gradient, as a function of some variables laid end to end.

    Each term is a scalar followed by its gradient in each of ``moved``, or None where that is zero.
    A term that must be compiled is compiled alone.
    """

    def __init__(
        self,
        terms: Sequence[Sequence[Tensor | None]],
        moved: Sequence[Tensor],
        shapes: Sequence[tuple[int, ...]],
        extras: Sequence[Tensor] = (),
    ) -> None:
        super().__init__([x for term in terms for x in term if x is not None], [*moved, *extras])
        self._terms, self._moved, self._shapes = terms, list(moved), shapes
        self._whole: set[int] = set()  # the terms that are compiled
        self._inputs[: len(moved)] = [pt.dvector()]

    def _compiled(self, translator: Translator, given: dict[Tensor, Value], outputs: Any) -> Any:
        """Call a term that is compiled whole. Everything passes in and out as float arrays."""
        roots = [v for v in graph_inputs(outputs, given) if v in given]
        inputs = [pt.tensor(dtype="float64", shape=v.type.shape) for v in roots]
        casts = {v: new.astype(v.dtype) for v, new in zip(roots, inputs, strict=True)}
        flat = [x.astype("float64").ravel() for x in clone_replace(outputs, casts)]
        function = compile_whole(inputs, [pt.concatenate([*flat, pt.zeros(1)])])
        values, tape = [given[v] for v in roots], translator.tape
        arrays = [np.array(tape.numbers[value.at], order="C") for value in values]
        address = entry_point(function, tuple(map(numba.typeof, arrays)))
        return tape.call(address, values, function(*arrays), bare=False)[0]

    def _record(self, translator: Translator, given: dict[Tensor, Value]) -> list[Value]:
        tape, x, zero = translator.tape, given[self._inputs[0]], translator.tape.put(0.0)
        sizes = [1, *map(math.prod, self._shapes)]
        pieces = np.split(x.at, np.cumsum(sizes[1:-1]))
        for variable, at, shape in zip(self._moved, pieces, self._shapes, strict=True):
            given[variable] = x.moved(at.reshape(shape))
        totals: list[Value | None] = [None] * len(sizes)
        for number, term in enumerate(self._terms):
            places = [i for i, output in enumerate(term) if output is not None]
            outputs = [term[i] for i in places]
            gradient = set(toposort(outputs, given)) - set(toposort(outputs[:1], given))
            try:
                values = translator.values(given, outputs, gradient)
            except UnsupportedError:
                if self._restless and number not in self._whole:
                    raise
                self._whole.add(number)
                flat = self._compiled(translator, given, outputs)
                parts = np.split(flat.at, np.cumsum([sizes[i] for i in places]))
                values = [flat.moved(at) for at in parts[:-1]]
            for i, value in zip(places, values, strict=True):
                value, total = value.moved(value.at.ravel()), totals[i]
                totals[i] = value if total is None else tape.each(ADD, total, value)
        found = [t or zero.moved(np.full(n, zero.at)) for t, n in zip(totals, sizes, strict=True)]
        return [zero.moved(np.concatenate([value.at for value in found]), *found)]

    def given(self, x: Array, point: Point, *extras: np.ndarray) -> Program:
        """Fix everything but x. The result is good until this is called again."""
        bound = self._run([x, *extras, *(point[name] for name in self._names)], moved=1)
        code = bound.instructions[1], bound.table, bound.numbers
        return Program(*code, bound.inputs[0], bound.outputs[0])
