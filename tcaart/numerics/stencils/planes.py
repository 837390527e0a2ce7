"""A stage as a function that works out one plane of slots from three."""

from functools import lru_cache
from typing import Any

from llvmlite import ir

from tcaart.numerics.expressions.compiling import KEPT, WIDTH, Code, Emitter, Row
from tcaart.numerics.expressions.tree import Tree, parts
from tcaart.numerics.stencils.differences import Slot, Stage
from tcaart.runtime import llvm_functions, simd
from tcaart.runtime.llvm_functions import ADDRESS, WHOLE


@lru_cache(maxsize=KEPT)
def compiled(
    stage: Stage, length: int, span: int, pitch: int, is_flat: bool, streams: int
) -> llvm_functions.Function:
    """A plane's rows are `pitch` apart. Each has a `span` for every slot, with `length` cells.

    Past the scope and the time, the function takes the ring; where in it the plane before, this
    one, the next and the result begin; the first row and the end; and the number of each row's
    first cell in the grid, as a start and a table of what to add. Meanwhile it fetches the same
    rows of another plane, from so many `streams`: it takes where that begins, and their addresses.
    """
    trees = [tree for _, tree in stage]
    code = Code(trees, ADDRESS, *[WHOLE] * 7, WHOLE.as_pointer(), WHOLE, ADDRESS.as_pointer())
    builder, (ring, *planes, first, end, start, table, later, grids) = code.builder, code.further
    fetched = [
        builder.gep(builder.load(builder.gep(grids, [WHOLE(i)])), [later]) for i in range(streams)
    ]
    lines = list({p: 0 for t in trees for p in parts(t) if isinstance(p, tuple) and p[0] == "line"})

    with code.loop(first, end) as (row, _):
        along = builder.mul(row, WHOLE(pitch))
        *sources, target = (builder.gep(ring, [builder.add(plane, along)]) for plane in planes)
        cell = builder.add(start, within := builder.load(builder.gep(table, [row])))
        coming = [builder.gep(plane, [within]) for plane in fetched]
        rows = {leaf: builder.gep(address, [cell]) for leaf, address in code.rows.items()}

        def reader(z: Any, ahead: int = 0) -> Emitter:
            def fetch(leaf: Tree) -> Any:
                if isinstance(leaf, Slot):
                    x, y, shift = leaf.offset
                    shift += ahead + leaf.index * span + (0 if is_flat else y * pitch)
                    return code.load(builder.gep(sources[x + 1], [z]), WHOLE(shift))
                return code.load(rows[leaf], z) if isinstance(leaf, Row) else None

            return code.emitter(fetch)

        before, at_first = reader(WHOLE(0), -WIDTH), reader(WHOLE(0))
        firsts = [
            v for _, own, side in lines for v in (at_first(own), before(side), at_first(side))
        ]
        with code.loop(WHOLE(0), WHOLE(length), WIDTH, firsts) as (z, carried):
            for address in coming:
                simd.fetch(builder, builder.gep(address, [z]))
            emit, following = reader(z), reader(z, WIDTH)
            for index, line in enumerate(lines):
                own, below, here = carried[3 * index : 3 * index + 3]
                above = following(line[2])
                beside = _window(builder, below, here, WIDTH - 1), _window(builder, here, above, 1)
                emit.known[line] = builder.fadd(own, builder.fadd(*beside))
                carried[3 * index : 3 * index + 3] = following(line[1]), here, above
            for slot, value in [(slot, emit(tree)) for slot, tree in stage]:
                code.store(builder.gep(target, [z]), WHOLE(slot * span), value)
    return code.finish()


def _window(builder: Any, low: Any, high: Any, start: int) -> Any:
    """A vector's worth of two vectors laid end to end."""
    lanes = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), list(range(start, start + WIDTH)))
    return builder.shuffle_vector(low, high, lanes)
