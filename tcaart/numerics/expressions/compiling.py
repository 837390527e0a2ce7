"""Trees as vector instructions, in single precision throughout.

A compiled tree holds no parameter's value and no array, but their places in a `Scope`. New values
thus compile nothing.
"""

import ctypes
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir

from tcaart.numerics.arrays import Floats
from tcaart.numerics.expressions.tree import COMPARISONS, Tree, parts
from tcaart.runtime import llvm_functions, simd
from tcaart.runtime.llvm_functions import ADDRESS, REAL, WHOLE

WIDTH = simd.FLOATS
VECTOR = ir.VectorType(REAL, WIDTH)
TINY = 1e-12
"""Smaller values are flushed to 0. Fading makes subnormal numbers, which are slow, of its cube."""

KEPT = 256
"""Compiled functions of each kind that a process keeps."""

_INSTRUCTIONS = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_INTRINSICS = {"^": "pow", "abs": "fabs", "max": "maximum", "min": "minimum"}
_IDENTITIES: dict[str, Callable[..., Tree]] = {
    "tan": lambda a: ("/", ("sin", a), ("cos", a)),
    "tanh": lambda a: ("-", 1.0, ("/", 2.0, ("+", ("exp", ("*", 2.0, a)), 1.0))),
    "clamp": lambda a, low, high: ("where", ("<", a, low), low, ("where", (">", a, high), high, a)),
    "mod": lambda a, period: ("-", a, ("*", period, ("floor", ("/", a, period)))),
    "sign": lambda a: ("-", (">", a, 0.0), ("<", a, 0.0)),
    "flushed": lambda a: ("where", ("<", ("abs", a), TINY), 0.0, a),
}
_HIGHEST_MULTIPLIED = 8


@dataclass(frozen=True)
class Number:
    """A leaf: one of a scope's numbers."""

    index: int


@dataclass(frozen=True)
class Row:
    """A leaf: one of a scope's arrays, at the present cell."""

    index: int


@dataclass(frozen=True)
class Time:
    """A leaf: the time, which each call is given."""


class Scope:
    """What compiled trees read and write. Its arrays come from `memory.aligned_zeros`."""

    def __init__(self, precision: type = np.float32) -> None:
        """Only single precision can be compiled."""
        self.numbers: Floats
        self.numbers, self.addresses = np.zeros(0, precision), np.zeros(0, np.int64)
        self.arrays: list[Floats | None] = []
        self._locate()

    def number(self, value: float = 0.0) -> Number:
        self.numbers = np.append(self.numbers, self.numbers.dtype.type(np.clip(value, -3e38, 3e38)))
        self._locate()
        return Number(len(self.numbers) - 1)

    def row(self, array: Floats | None = None) -> Row:
        self.addresses = np.append(self.addresses, 0)
        self.arrays.append(None)
        self._locate()
        self.point(row := Row(len(self.arrays) - 1), array)
        return row

    def set(self, number: Number, value: float) -> None:
        self.numbers[number.index] = value

    def point(self, row: Row, array: Floats | None) -> None:
        if array is not self.arrays[row.index]:
            self.arrays[row.index] = array
            self.addresses[row.index] = 0 if array is None else array.ctypes.data

    def __getitem__(self, row: Row) -> Floats:
        array = self.arrays[row.index]
        assert array is not None
        return array

    def _locate(self) -> None:
        self.tables = self.numbers.ctypes.data, self.addresses.ctypes.data


def is_constant(tree: Tree) -> bool:
    """Whether it is the same in every cell."""
    return all(isinstance(part, tuple | float | Number | Time) for part in parts(tree))


class Emitter:
    """Writes trees into a function, each distinct part once. `fetch` gives those that it knows."""

    def __init__(self, builder: Any, fetch: Callable[[Tree], Any], known: dict[Tree, Any]) -> None:
        self.builder, self.fetch, self.known = builder, fetch, known

    def __call__(self, tree: Tree) -> Any:
        if tree not in self.known:
            found = self.fetch(tree)
            self.known[tree] = self._worked_out(tree) if found is None else found
        return self.known[tree]

    def _worked_out(self, tree: Tree) -> Any:
        if isinstance(tree, float):
            return ir.Constant(VECTOR, [tree] * WIDTH)
        builder, (name, *operands) = self.builder, tree
        if name in _IDENTITIES:
            return self(_IDENTITIES[name](*operands))
        if name in COMPARISONS:
            return builder.select(self._holds(tree), self(1.0), self(0.0))
        if name == "where":
            return builder.select(self._holds(operands[0]), self(operands[1]), self(operands[2]))
        values = list(map(self, operands))
        if name in _INSTRUCTIONS:
            return getattr(builder, _INSTRUCTIONS[name])(*values, flags=["contract"])
        if name in ("^", "pow") and operands[1] in range(1, _HIGHEST_MULTIPLIED + 1):
            power = values[0]
            for _ in range(int(operands[1]) - 1):
                power = builder.fmul(power, values[0], flags=["contract"])
            return power
        intrinsic = f"llvm.{_INTRINSICS.get(name, name)}.v{WIDTH}f32"
        return simd.call(builder, intrinsic, VECTOR, *values)

    def _holds(self, test: Tree) -> Any:
        compares = isinstance(test, tuple) and test[0] in COMPARISONS
        name, left, right = test if compares else ("!=", test, 0.0)
        compare = self.builder.fcmp_unordered if name == "!=" else self.builder.fcmp_ordered
        return compare(name, self(left), self(right))


class Code(llvm_functions.Function):
    """A function of a scope's two tables, the time, and further arguments."""

    def __init__(self, trees: Iterable[Tree], *further: Any) -> None:
        """What is the same in every cell is worked out first, outside of any loop."""
        super().__init__(ADDRESS, ADDRESS.as_pointer(), REAL, *further)
        self.further, builder = self.arguments[3:], self.builder
        constants, self.rows = Emitter(builder, self._constant, {}), dict[Row, Any]()
        for part in (part for tree in trees for part in parts(tree)):
            if isinstance(part, Row) and part not in self.rows:
                self.rows[part] = builder.load(builder.gep(self.arguments[1], [WHOLE(part.index)]))
            elif is_constant(part):
                constants(part)
        self.constants = constants.known

    def emitter(self, fetch: Callable[[Tree], Any]) -> Emitter:
        return Emitter(self.builder, fetch, dict(self.constants))

    def load(self, start: Any, index: Any) -> Any:
        return self.builder.load(self._vector_at(start, index), typ=VECTOR, align=4)

    def store(self, start: Any, index: Any, vector: Any) -> None:
        self.builder.store(vector, self._vector_at(start, index), align=4)

    def _vector_at(self, start: Any, index: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(start, [index]), VECTOR.as_pointer())

    def _constant(self, leaf: Tree) -> Any:
        builder, (numbers, _, time) = self.builder, self.arguments[:3]
        if isinstance(leaf, Number):
            value = builder.load(builder.gep(numbers, [WHOLE(leaf.index)]))
            return simd.repeated(builder, value, WIDTH)
        return simd.repeated(builder, time, WIDTH) if isinstance(leaf, Time) else None


class Pointwise:
    """Gives rows the values of trees. A cell is read before it is written."""

    def __init__(self, scope: Scope, results: Mapping[Row, Tree]) -> None:
        self.scope, self.code = scope, _pointwise(tuple(results.items()))
        pointer, whole = ctypes.c_void_p, ctypes.c_int64
        signature = ctypes.CFUNCTYPE(None, pointer, pointer, ctypes.c_float, whole, whole)
        self.call = signature(self.code.address)

    def __call__(self, start: int, stop: int, time: float = 0.0) -> None:
        """For these cells, in whole vectors: `start` is a multiple of `WIDTH`."""
        self.call(*self.scope.tables, time, start, stop)


@lru_cache(maxsize=KEPT)
def _pointwise(results: tuple[tuple[Row, Tree], ...]) -> llvm_functions.Function:
    code = Code([tree for pair in results for tree in pair], WHOLE, WHOLE)
    with code.loop(code.further[0], code.further[1], WIDTH) as (cell, _):
        emit = code.emitter(lambda t: code.load(code.rows[t], cell) if isinstance(t, Row) else None)
        for row, value in [(row, emit(tree)) for row, tree in results]:
            code.store(code.rows[row], cell, value)
    return code.finish()
