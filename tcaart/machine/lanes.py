"""Vectors for kernels: a run of array elements held in registers.

LLVM maps them onto whatever the processor has, from SSE and NEON to AVX-512. They let a
kernel keep a sum in registers across an inner loop, which the auto-vectoriser does not.
Arrays are contiguous and indexed flat, nothing is bounds-checked, and integers wrap.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype}, {width})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Lanes) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, vector: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _repeated(builder: Any, value: Any, width: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, width), ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), width), None)
    return builder.shuffle_vector(first, empty, zeros)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """`array.flat[index : index + width]`, for a constant width."""
    kind = Lanes(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        vector = context.get_value_type(kind)
        address = _address(context, builder, array, args[0], args[1], vector)
        return builder.load(address, typ=vector, align=1)

    return kind(array, types.intp, width), emit


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """`array.flat[index : index + len(vector)] = vector`."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        address = _address(context, builder, array, args[0], args[1], args[2].type)
        builder.store(args[2], address, align=1)

    return types.void(array, types.intp, vector), emit


@intrinsic(prefer_literal=True)
def full(_: Any, like: Any, value: Any, width: Any) -> Any:
    """`value` in every lane, with the dtype of the array `like`."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _repeated(builder, args[1], width.literal_value)

    return Lanes(like.dtype, width.literal_value)(like, like.dtype, width), emit


@intrinsic
def widen(_: Any, vector: Any, like: Any) -> Any:
    """Unsigned lanes in the wider integer dtype of the array `like`."""
    kind = Lanes(like.dtype, vector.width)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.zext(args[0], context.get_value_type(kind))

    return kind(vector, like), emit


def _define(operators: list[Callable[..., Any]], instruction: str) -> None:
    """Teach Numba an operator. This is its low-level way, which compiles nothing."""

    def result(left: Any, right: Any) -> Lanes | None:
        return left if isinstance(left, Lanes) and left == right else None

    def emit(_context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(signature.return_type.dtype, types.Float):
            return getattr(builder, f"f{instruction}")(*args, flags=["contract"])
        return getattr(builder, instruction)(*args)

    for symbol in operators:
        type_callable(symbol)(lambda _: result)
        lower_builtin(symbol, Lanes, Lanes)(emit)


_define([operator.add, operator.iadd], "add")
_define([operator.mul], "mul")
_define([operator.and_], "and_")
_define([operator.rshift], "lshr")
