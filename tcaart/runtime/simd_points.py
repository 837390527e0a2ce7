"""For kernels: eight points at a time, as a triple of SIMD vectors of float32.

`geometry.vectors` works on such triples too. A *table* has a row for each coordinate, and so is
read in runs. What is read out of order is kept as rows of four numbers, one for each point.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from tcaart.runtime import jit, simd

LANES = 8

_VECTOR = simd.SimdVector(types.float32, LANES)
_ROW, _INDEX = ir.VectorType(ir.FloatType(), 4), ir.IntType(32)


@jit.inline
def each(value: float) -> Any:
    return _repeated(np.float32(value))


@jit.inline
def run(table: Any, row: int, first: int) -> Any:
    return simd.load(table, row * table.shape[1] + first, LANES)


@jit.inline
def load(table: Any, row: int, first: int) -> Any:
    """From this row of a table and the next two."""
    return run(table, row, first), run(table, row + 1, first), run(table, row + 2, first)


@jit.inline
def store(table: Any, first: int, points: Any) -> None:
    simd.store(table, first, points[0])
    simd.store(table, table.shape[1] + first, points[1])
    simd.store(table, 2 * table.shape[1] + first, points[2])


@intrinsic
def _repeated(_: Any, value: Any) -> Any:
    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        return simd.repeated(builder, args[0], LANES)

    return _VECTOR(types.float32), emit


def _shuffled(builder: Any, one: Any, two: Any, *lanes: int) -> Any:
    return builder.shuffle_vector(one, two, ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes))


def _transposed(builder: Any, a: Any, b: Any, c: Any, d: Any) -> list[Any]:
    """Each half of four vectors, as a 4 × 4 matrix."""
    weaves, pairs = ((0, 8, 1, 9), (2, 10, 3, 11)), ((0, 1, 8, 9), (2, 3, 10, 11))

    def in_halves(one: Any, two: Any, lanes: tuple[int, ...]) -> Any:
        return _shuffled(builder, one, two, *lanes, *(lane + 4 for lane in lanes))

    woven = [(in_halves(a, b, weave), in_halves(c, d, weave)) for weave in weaves]
    return [in_halves(*two, pair) for two in woven for pair in pairs]


@intrinsic
def gather(_: Any, rows: Any, numbers: Any, first: Any) -> Any:
    """The four columns of `rows[numbers.flat[first : first + 8]]`. The numbers are uint32."""
    kind = types.UniTuple(_VECTOR, 4)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        found, whole = [], args[2].type
        for lane in range(LANES):
            at = builder.add(args[2], whole(lane))
            number = builder.load(simd.address_of(context, builder, numbers, args[1], at, _INDEX))
            at = builder.mul(builder.zext(number, whole), whole(4))
            address = simd.address_of(context, builder, rows, args[0], at, _ROW)
            found.append(builder.load(address, typ=_ROW, align=4))
        joined = [_shuffled(builder, found[n], found[n + 4], *range(LANES)) for n in range(4)]
        return context.make_tuple(builder, kind, _transposed(builder, *joined))

    return kind(rows, numbers, types.intp), emit


@intrinsic
def scatter(_: Any, rows: Any, first: Any, x: Any, y: Any, z: Any, w: Any) -> Any:
    """`rows[first : first + 8]` gets these four columns."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        whole = args[1].type
        for number, joined in enumerate(_transposed(builder, *args[2:])):
            for half in (0, 4):
                at = builder.mul(builder.add(args[1], whole(number + half)), whole(4))
                row = _shuffled(builder, joined, joined, *range(half, half + 4))
                builder.store(row, simd.address_of(context, builder, rows, args[0], at, _ROW), 4)

    return types.void(rows, types.intp, x, y, z, w), emit


def _of_two(result: Any, emit: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, one: Any, two: Any) -> Any:
        return result(one, two), lambda _context, builder, _, args: emit(builder, *args)

    return intrinsic(typed)


def _over_root(builder: Any, a: Any, b: Any) -> Any:
    return builder.fdiv(a, simd.call(builder, f"llvm.sqrt.v{LANES}f32", b.type, b))


def _above(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


greater = _of_two(_VECTOR, lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))
lesser = _of_two(_VECTOR, lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))
over_root = _of_two(_VECTOR, _over_root)
"""a / √b"""

above = _of_two(types.int64, _above)
"""A bit for each lane in which a > b."""
