"""SIMD vectors for kernels: a run of array elements held in registers.

LLVM maps them onto whatever the processor has, from SSE and NEON to AVX-512. They let a
kernel keep a sum in registers across an inner loop, which the auto-vectoriser does not.
Arrays are contiguous and indexed flat, nothing is bounds-checked, and integers wrap.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

PROCESSOR: str = codegen.ll.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
FEATURES: str = (
    codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
)

HAS_AVX512 = "+avx512f" in FEATURES.split(",")
"""Whether it has AVX-512: 32 registers of 64 bytes, and cheap masks and shuffles."""

FLOATS = 16 if HAS_AVX512 else 8
"""Single-precision numbers in one of this processor's registers, or in two of the narrowest."""


class SimdVector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"SimdVector({dtype}, {width})")


@register_model(SimdVector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: SimdVector) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


def address_of(context: Any, builder: Any, kind: Any, array: Any, index: Any, vector: Any) -> Any:
    """A pointer to the vector that begins at a flat index of an array."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def repeated(builder: Any, value: Any, width: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, width), ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), width), None)
    return builder.shuffle_vector(first, empty, zeros)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """`array.flat[index : index + width]`, for a constant width."""
    kind = SimdVector(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        vector = context.get_value_type(kind)
        address = address_of(context, builder, array, args[0], args[1], vector)
        return builder.load(address, typ=vector, align=1)

    return kind(array, types.intp, width), emit


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """`array.flat[index : index + len(vector)] = vector`."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        address = address_of(context, builder, array, args[0], args[1], args[2].type)
        builder.store(args[2], address, align=1)

    return types.void(array, types.intp, vector), emit


def fetch(builder: Any, address: Any) -> None:
    """Ask for a cache line, and do not wait for it."""
    read, level, data = map(ir.IntType(32), (0, 2, 1))
    call(builder, "llvm.prefetch.p0", ir.VoidType(), address, read, level, data)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line of `array.flat[index]`, which may lie beyond the array."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        fetch(builder, address_of(context, builder, array, args[0], args[1], ir.IntType(8)))

    return types.void(array, types.intp), emit


def _leading(builder: Any, count: Any, width: int) -> Any:
    """A mask of the first `count` lanes."""
    count = builder.trunc(count, ir.IntType(32))
    numbers = ir.Constant(ir.VectorType(count.type, width), list(range(width)))
    return builder.icmp_signed("<", numbers, repeated(builder, count, width))


def call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    """Call one of LLVM's own functions."""
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


@intrinsic(prefer_literal=True)
def load_first(_: Any, array: Any, index: Any, width: Any, count: Any) -> Any:
    """Like `load` for float32, but lanes from `count` on are 0, and are not read."""
    kind = SimdVector(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        vector, mask = context.get_value_type(kind), _leading(builder, args[3], kind.width)
        address = address_of(context, builder, array, args[0], args[1], vector)
        operands = address, ir.IntType(32)(4), mask, ir.Constant(vector, None)
        return call(builder, f"llvm.masked.load.v{kind.width}f32.p0", vector, *operands)

    return kind(array, types.intp, width, types.intp), emit


@intrinsic
def store_first(_: Any, array: Any, index: Any, vector: Any, count: Any) -> Any:
    """Like `store` for float32, but only the first `count` lanes."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        address = address_of(context, builder, array, args[0], args[1], args[2].type)
        operands = args[2], address, ir.IntType(32)(4), _leading(builder, args[3], vector.width)
        call(builder, f"llvm.masked.store.v{vector.width}f32.p0", ir.VoidType(), *operands)

    return types.void(array, types.intp, vector, types.intp), emit


@intrinsic
def flushed(_: Any, vector: Any, tiny: Any) -> Any:
    """Float32 lanes, with 0 for those that are smaller in size than the lanes of `tiny`."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        size = call(builder, f"llvm.fabs.v{vector.width}f32", args[0].type, args[0])
        below = builder.fcmp_ordered("<", size, args[1])
        return builder.select(below, ir.Constant(args[0].type, None), args[0])

    return vector(vector, vector), emit


@intrinsic
def peak(_: Any, peaks: Any, vector: Any) -> Any:
    """Float32 `peaks`, raised to the sizes of the vector's lanes. NaN is the greatest size."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        bits = ir.VectorType(ir.IntType(32), vector.width)
        old, new = (builder.bitcast(arg, bits) for arg in args)
        size = builder.and_(new, ir.Constant(bits, [2**31 - 1] * vector.width))
        greater = call(builder, f"llvm.smax.v{vector.width}i32", bits, old, size)
        return builder.bitcast(greater, args[0].type)

    return vector(vector, vector), emit


@intrinsic(prefer_literal=True)
def full(_: Any, like: Any, value: Any, width: Any) -> Any:
    """`value` in every lane, with the dtype of the array `like`."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        return repeated(builder, args[1], width.literal_value)

    return SimdVector(like.dtype, width.literal_value)(like, like.dtype, width), emit


@intrinsic
def widen(_: Any, vector: Any, like: Any) -> Any:
    """Unsigned lanes in the wider integer dtype of the array `like`."""
    kind = SimdVector(like.dtype, vector.width)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.zext(args[0], context.get_value_type(kind))

    return kind(vector, like), emit


@intrinsic
def as_floats(_: Any, vector: Any) -> Any:
    """Bytes as float32."""
    kind = SimdVector(types.float32, vector.width)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.uitofp(args[0], context.get_value_type(kind))

    return kind(vector), emit


@intrinsic
def rint(_: Any, vector: Any) -> Any:
    """Float32 lanes, rounded to whole numbers."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        return call(builder, f"llvm.rint.v{vector.width}f32", args[0].type, args[0])

    return vector(vector), emit


@intrinsic
def as_integers(_: Any, vector: Any, like: Any) -> Any:
    """Whole numbers in float32, in the dtype of the array `like`, which has at most 32 bits."""
    kind = SimdVector(like.dtype, vector.width)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        whole = builder.fptosi(args[0], ir.VectorType(ir.IntType(32), vector.width))
        return builder.trunc(whole, context.get_value_type(kind))

    return kind(vector, like), emit


@intrinsic
def unequal(_: Any, one: Any, two: Any) -> Any:
    """A bit for each of 64 integer lanes in which they differ."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.bitcast(builder.icmp_unsigned("!=", *args), ir.IntType(64))

    return types.uint64(one, two), emit


def _define(operators: list[Callable[..., Any]], instruction: str) -> None:
    """Teach Numba an operator. This is its low-level way, which compiles nothing."""

    def result(left: Any, right: Any) -> SimdVector | None:
        return left if isinstance(left, SimdVector) and left == right else None

    def emit(_context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(signature.return_type.dtype, types.Float):
            return getattr(builder, f"f{instruction}")(*args, flags=["contract"])
        return getattr(builder, instruction)(*args)

    for symbol in operators:
        type_callable(symbol)(lambda _: result)
        lower_builtin(symbol, SimdVector, SimdVector)(emit)


_define([operator.add, operator.iadd], "add")
_define([operator.sub, operator.isub], "sub")
_define([operator.mul], "mul")
_define([operator.and_], "and_")
_define([operator.rshift], "lshr")
