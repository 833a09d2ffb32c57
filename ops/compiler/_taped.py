"""Keeping a tape up to date with its data and shapes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from termzoo.ops.compiler._graph import (
    Constant,
    SharedVariable,
    graph_inputs,
)
from termzoo.ops.compiler._jit import Array
from termzoo.ops.compiler._machine import run
from termzoo.ops.compiler._op import Tensor
from termzoo.ops.compiler._tape import GIVEN, MOVED, UnsupportedError, Value
from termzoo.ops.compiler._translate import Translator


class _Bound(NamedTuple):
    """A finished tape, which is good for these data and these shapes."""

    data: list[bytes]
    shapes: list[tuple[int, ...]]
    inputs: list[np.ndarray]  # views of the numbers
    outputs: list[np.ndarray]
    instructions: list[np.ndarray]
    table: np.ndarray
    numbers: Array


class Taped:
    """Keeps a tape of some expressions, and writes it again when data or shapes change.

    Data that keep changing, as when a step draws them, become arguments instead.
    """

    def __init__(self, outputs: Sequence[Tensor], extras: Sequence[Tensor]) -> None:
        roots = [v for v in graph_inputs(outputs, extras) if not isinstance(v, Constant)]
        self._shared = [v for v in roots if isinstance(v, SharedVariable) and v not in extras]
        values = [v for v in roots if not isinstance(v, SharedVariable) and v not in extras]
        self._names, self._inputs = [v.name for v in values], [*extras, *values]
        self.ignores_point = not values
        self._bound: _Bound | None = None
        self._restless = 0  # how many of the last data are arguments
        self._calls = self._short_lives = 0

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_bound": None}  # addresses mean nothing in another process

    def data(self) -> list[np.ndarray]:
        """Give the arrays that the graph's data hold. Setting data replaces them."""
        return [v.container.storage[0] for v in self._shared]

    def _record(self, translator: Translator, given: dict[Tensor, Value]) -> list[Value]:
        raise NotImplementedError

    def _bind(self, arguments: list[Any], moved: int) -> _Bound:
        translator, data = Translator(), self.data()
        tape, steady = translator.tape, len(data) - self._restless
        inputs = [
            tape.put(x, MOVED if i < moved else GIVEN)
            for i, x in enumerate(arguments + data[steady:])
        ]
        given = dict(zip(self._inputs + self._shared[steady:], inputs, strict=True))
        given.update(zip(self._shared[:steady], map(tape.put, data[:steady]), strict=True))
        outputs = self._record(translator, given)
        held = [tape.dense(value) for value in inputs + outputs]
        instructions, table, numbers = tape.finish(value for _, value in held)
        views = [
            numbers[first : first + value.at.size].reshape(value.at.shape)
            for (first, _), value in zip(held, inputs + outputs, strict=True)
        ]
        known = [x.tobytes() for x in data[:steady]], [x.shape for x in arguments + data]
        return _Bound(
            *known, views[: len(inputs)], views[len(inputs) :], instructions, table, numbers
        )

    def _renew(self, arguments: list[Any], moved: int) -> _Bound:
        self._short_lives = self._short_lives + 1 if self._calls < 4 else 0
        self._calls, old = 0, self._bound
        if old is not None and self._short_lives % 4 == 3:
            pairs = zip(self._shared, self.data(), old.data, strict=False)
            changed = {variable for variable, x, before in pairs if x.tobytes() != before}
            changed |= set(self._shared[len(old.data) :])
            self._shared.sort(key=changed.__contains__)
            self._restless = len(changed)
        try:
            return self._bind(arguments, moved)
        except UnsupportedError:
            if not self._restless:
                raise
            self._restless = 0  # they decide a shape or an index
            return self._bind(arguments, moved)

    def _run(self, arguments: list[Any], moved: int = 0) -> _Bound:
        """Carry out all that does not depend on the first ``moved`` arguments."""
        bound, data = self._bound, self.data()
        if (
            bound is None
            or bound.shapes != [x.shape for x in arguments + data]
            or bound.data != [x.tobytes() for x in data[: len(bound.data)]]
        ):
            bound = self._bound = self._renew(arguments, moved)
            data = self.data()
        self._calls += 1
        for view, values in zip(bound.inputs, arguments + data[len(bound.data) :], strict=True):
            view[...] = values
        run(bound.instructions[0], bound.table, bound.numbers)
        return bound
