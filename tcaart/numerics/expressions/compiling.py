"""A tree as vector instructions inside a kernel, in single precision throughout."""

import json
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from tcaart.machine import simd
from tcaart.numerics.expressions.tree import Tree

_INSTRUCTIONS = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_INTRINSICS = {"^": "pow", "abs": "fabs", "max": "maximum", "min": "minimum"}
_IDENTITIES: dict[str, Tree] = {
    "tan": ("/", ("sin", "u"), ("cos", "u")),
    "tanh": ("-", 1.0, ("/", 2.0, ("+", ("exp", ("*", 2.0, "u")), 1.0))),
}
_HIGHEST_MULTIPLIED = 8


def program(trees: Sequence[Tree], parameters: Sequence[str], mapped: Sequence[str]) -> str:
    """The trees as text, which a kernel holds as a constant. It has no parameter's value."""
    return json.dumps([trees, parameters, mapped])


@intrinsic(prefer_literal=True)
def react(_: Any, text: Any, u: Any, v: Any, values: Any, maps: Any, cell: Any) -> Any:
    """The value of each of a program's trees, for lanes of u and v.

    `values` holds its parameters. Those that vary are read from the rows of `maps`, at `cell`.
    """
    trees, parameters, mapped = json.loads(text.literal_value)
    kind = types.UniTuple(u, len(trees))

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        data = context.make_array(values)(context, builder, args[3]).data
        known = {"u": args[1], "v": args[2]}
        for index, name in enumerate(parameters):
            value = builder.load(builder.gep(data, [ir.IntType(64)(index)]))
            known[name] = simd.repeated(builder, value, u.width)
        rows = context.make_array(maps)(context, builder, args[4])
        for index, name in enumerate(mapped):
            row = builder.mul(builder.extract_value(rows.shape, 1), ir.IntType(64)(index))
            at = builder.add(row, args[5])
            address = simd.address_of(context, builder, maps, args[4], at, args[1].type)
            known[name] = builder.load(address, typ=args[1].type, align=1)
        return context.make_tuple(builder, kind, [_emit(builder, tree, known) for tree in trees])

    return kind(text, u, v, values, maps, types.intp), emit


def _emit(builder: Any, tree: Any, known: dict[str, Any]) -> Any:
    vector = known["u"].type
    if isinstance(tree, str):
        return known[tree]
    if isinstance(tree, float):
        return ir.Constant(vector, [tree] * vector.count)
    name, operands = tree[0], [_emit(builder, operand, known) for operand in tree[1:]]
    if name in _IDENTITIES:
        return _emit(builder, _IDENTITIES[name], {"u": operands[0]})
    if name in _INSTRUCTIONS:
        return getattr(builder, _INSTRUCTIONS[name])(*operands, flags=["contract"])
    if name == "^" and tree[2] in range(1, _HIGHEST_MULTIPLIED + 1):
        power = operands[0]
        for _ in range(int(tree[2]) - 1):
            power = builder.fmul(power, operands[0], flags=["contract"])
        return power
    symbol = f"llvm.{_INTRINSICS.get(name, name)}.v{vector.count}f32"
    return simd.call(builder, symbol, vector, *operands)
