"""Writing instructions for ``_machine``, by working through a graph on actual numbers.

A ``Value`` is an array of positions in the tape's numbers. So indexing, reshaping, joining and
broadcasting are done once, on positions, and leave no instruction. Nor does anything that depends
only on data and shapes.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import types

from termzoo.ops.compiler import _machine as machine
from termzoo.ops.compiler._jit import Array
from termzoo.ops.compiler._native import adapter

FIXED, GIVEN, MOVED = range(3)  # how often a value changes: never, with the point, within a step


class UnsupportedError(Exception):
    """The graph has a part that must be compiled."""


class Value(NamedTuple):
    at: np.ndarray
    level: int = FIXED
    makers: frozenset[int] = frozenset()  # the instructions that write its numbers

    def moved(self, at: Any, *others: "Value") -> "Value":
        """Give other positions, taken from this value and from ``others``."""
        if not others:
            return Value(np.asarray(at), self.level, self.makers)
        makers = self.makers.union(*(other.makers for other in others))
        return Value(np.asarray(at), max(self.level, *(other.level for other in others)), makers)


class _Instruction(NamedTuple):
    row: list[int]
    table: Any  # positions, or a function from the addresses of the numbers and the table to words
    level: int
    needs: frozenset[int]


_NO_TABLE = np.zeros(0, np.int64)


class Tape:
    def __init__(self) -> None:
        self.numbers, self._used = np.zeros(1024), 0
        self._instructions: list[_Instruction] = []
        self._scalars: dict[float, Value] = {}
        self._gathered: dict[bytes, tuple[int, Value]] = {}

    def reserve(self, shape: Sequence[int]) -> np.ndarray:
        start, self._used = self._used, self._used + math.prod(shape)
        if self._used > len(self.numbers):
            self.numbers = np.concatenate([self.numbers, np.zeros(self._used)])
        return np.arange(start, self._used).reshape(shape)

    def put(self, values: Any, level: int = FIXED) -> Value:
        values = np.asarray(values)
        if values.dtype.kind not in "biuf":
            raise UnsupportedError(values.dtype)
        scalar = level == FIXED and not values.ndim
        if scalar and float(values) in self._scalars:
            return self._scalars[float(values)]
        value = Value(self.reserve(values.shape), level)
        self.numbers[self._used - values.size : self._used] = values.ravel()
        return self._scalars.setdefault(float(values), value) if scalar else value

    def fixed(self, value: Value, dtype: Any = float) -> np.ndarray:
        """Read a value that decides a shape or an index, which must not change."""
        if value.level != FIXED:
            raise UnsupportedError("a shape or an index depends on a variable")
        return np.asarray(self.numbers[value.at], dtype)

    def emit(
        self, row: Sequence[int], at: np.ndarray, sources: Iterable[Value], table: Any = _NO_TABLE
    ) -> Value:
        """Carry out an instruction that writes ``at``, and keep it if its sources can change."""
        row, level, needs = [*row, *[0] * (machine.COLUMNS - len(row))], FIXED, frozenset[int]()
        for source in sources:
            level, needs = max(level, source.level), needs | source.makers
        if not callable(table):
            machine.run(np.array([row]), table, self.numbers)
        if level == FIXED:
            return Value(at)
        self._instructions.append(_Instruction(row, table, level, needs))
        return Value(at, level, frozenset([len(self._instructions) - 1]))

    def copy(self, value: Value) -> Value:
        at = self.reserve(value.at.shape)
        row = machine.GATHER, at.size, self._used - at.size
        return self.emit(row, at, [value], np.array(value.at.ravel(), np.int64))

    def _strided(self, value: Value, dense: bool = False) -> tuple[int, int, Value]:
        """Give the first position and the step, after gathering the numbers if they are scattered."""
        flat = value.at.ravel()
        if len(flat) < 2:
            return (flat.item(0) if len(flat) else 0), 1, value
        first = flat.item(0)
        step = flat.item(1) - first
        if (step == 1 if dense else step >= 0) and (flat[1:] - flat[:-1] == step).all():
            return first, step, value
        if (key := flat.tobytes()) not in self._gathered:
            gathered = self.copy(value)
            self._gathered[key] = gathered.at.item(0), gathered
        return self._gathered[key][0], 1, self._gathered[key][1]

    def dense(self, value: Value) -> tuple[int, Value]:
        """Give the position of a value's numbers laid end to end, and the value that holds them."""
        first, _, held = self._strided(value, dense=True)
        return first, held

    def each(self, code: int, *values: Value, table: Any = _NO_TABLE) -> Value:
        """Apply a scalar function, with broadcasting."""
        shape, row, sources = values[0].at.shape, [], []
        if any(value.at.shape != shape for value in values):
            shape = np.broadcast_shapes(*(value.at.shape for value in values))
        if code == machine.MULTIPLY and values[1].at.size == 1:
            values = values[::-1]
        for value in values:
            if value.at.size == 1:
                first, step = value.at.item(0), 0
            else:
                whole = (
                    value
                    if value.at.shape == shape
                    else value.moved(np.broadcast_to(value.at, shape))
                )
                first, step, value = self._strided(whole)
            row += [first, step]
            sources.append(value)
        at = self.reserve(shape)
        return self.emit([code, at.size, self._used - at.size, *row], at, sources, table)

    def rows(self, code: int, value: Value, scalar: int = 0) -> Value:
        """Apply SUM or FOLD along the last axis."""
        (first, held), (*leading, length) = self.dense(value), value.at.shape
        at = self.reserve(leading if code == machine.SUM else value.at.shape)
        row = code, math.prod(leading), self._used - at.size, first, 0, length, 0, scalar
        return self.emit(row, at, [held])

    def matrices(self, code: int, a: Value, b: Value) -> Value:
        """Apply DOT, which transposes b, or CHOLESKY or SOLVE."""
        (first, left), (second, right), (rows, inner) = self.dense(a), self.dense(b), a.at.shape
        if inner != b.at.shape[code == machine.DOT] or (code != machine.DOT and rows != inner):
            raise ValueError(f"Matrices of shapes {a.at.shape} and {b.at.shape} do not match")
        columns = b.at.shape[code != machine.DOT]
        at = self.reserve((rows, columns))
        row = code, rows, self._used - at.size, first, inner, second, columns
        return self.emit(row, at, [left, right])

    def add_at(self, value: Value, index: np.ndarray, more: Value) -> Value:
        """Add to the numbers that a flat index picks, as often as it picks them."""
        first, step, more = self._strided(more.moved(np.broadcast_to(more.at, index.shape)))
        total = self.copy(Value(value.at, max(value.level, more.level), value.makers))
        row = machine.SCATTER, index.size, self._used - total.at.size, first, step
        return self.emit(row, total.at, [total, more], np.array(index.ravel(), np.int64))

    def call(
        self, function: tuple[int, Any], values: Sequence[Value], results: Sequence[Any], bare: bool
    ) -> list[Value]:
        """Call compiled code, given as by ``entry_point``, that has just given these ``results``.

        It takes contiguous arrays, with those of no axes as ``bare`` numbers if that is set.
        """
        (address, returned), held = function, [self.dense(value) for value in values]
        kinds = list(returned) if isinstance(returned, types.BaseTuple) else [returned]
        if any(
            getattr(k, "dtype", k) != types.float64 or getattr(k, "layout", "C") != "C"
            for k in kinds
        ):
            raise UnsupportedError(returned)
        outputs, shapes = (
            [self.put(result, GIVEN).at for result in results],
            [v.at.shape for v in values],
        )
        floats = [
            f for s in shapes for f in ([True] if bare and not s else [False] * (5 + 2 * len(s)))
        ]
        lengths = [5 + 2 * k.ndim if isinstance(k, types.Array) else 1 for k in kinds]
        described = 3 + len(floats)

        def words(numbers: int, table: int) -> list[int]:
            result = table + 8 * (described + 4 * len(kinds))
            found = [adapter(tuple(floats)), address, result]
            for (first, _), shape in zip(held, shapes, strict=True):
                strides = [8 * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
                array = [0, 0, math.prod(shape), 8, numbers + 8 * first, *shape, *strides]
                found += [numbers + 8 * first] if bare and not shape else array
            for i, at in enumerate(outputs):
                first = at.item(0) if at.size else 0
                found += [result + 8 * sum(lengths[:i]), lengths[i] > 1, first, at.size]
            return found + [0] * (sum(lengths) + 2)

        row = machine.CALL, len(kinds), 0, described
        made = self.emit(row, _NO_TABLE, (value for _, value in held), words)
        return [made.moved(at) for at in outputs]

    def finish(self, outputs: Iterable[Value]) -> tuple[list[np.ndarray], np.ndarray, Array]:
        """Give the instructions that the outputs need, by level, with the table and the numbers."""
        live = set().union(*(output.makers for output in outputs))
        for i in range(len(self._instructions) - 1, -1, -1):
            if i in live:
                live |= self._instructions[i].needs
        kept = [self._instructions[i] for i in sorted(live)]
        lengths = [len(k.table(0, 0) if callable(k.table) else k.table) for k in kept]
        numbers, table, place = (
            self.numbers[: self._used].copy(),
            np.zeros(sum(lengths), np.int64),
            0,
        )
        for instruction, length in zip(kept, lengths, strict=True):
            words, instruction.row[-1] = instruction.table, place
            if callable(words):
                words = words(numbers.ctypes.data, table.ctypes.data + 8 * place)
            table[place : (place := place + length)] = words
        by_level = [[k.row for k in kept if k.level == level] for level in (GIVEN, MOVED)]
        return (
            [np.array(rows, np.int64).reshape(-1, machine.COLUMNS) for rows in by_level],
            table,
            numbers,
        )
