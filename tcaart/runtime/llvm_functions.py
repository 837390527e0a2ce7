"""Functions written as LLVM instructions while the program runs.

One takes some tens of milliseconds to compile, a thirtieth of Numba's time, and so needs no disk.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from tcaart.runtime import simd

WHOLE, REAL = ir.IntType(64), ir.FloatType()
ADDRESS = REAL.as_pointer()

_lock = threading.Lock()


class Function:
    """Write its body with `builder`, then `finish` it. Its code lasts as long as it does."""

    compiled = 0
    """How many this process has finished."""

    def __init__(self, *arguments: Any) -> None:
        self.module = ir.Module()
        function = ir.Function(self.module, ir.FunctionType(ir.VoidType(), arguments), "run")
        self.builder, self.arguments = ir.IRBuilder(function.append_basic_block()), function.args

    def finish(self) -> "Function":
        self.builder.ret_void()
        with _lock:
            binding.initialize_native_target()
            binding.initialize_native_asmprinter()
            target = binding.Target.from_triple(binding.get_process_triple())
            machine = target.create_target_machine(simd.PROCESSOR, simd.FEATURES, jit=True)
            module = binding.parse_assembly(str(self.module))
            self._engine = binding.create_mcjit_compiler(module, machine)
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address("run")
            Function.compiled += 1
        return self

    @contextmanager
    def loop(
        self, start: Any, stop: Any, step: int = 1, carried: Sequence[Any] = ()
    ) -> Iterator[tuple[Any, list[Any]]]:
        """A loop that runs at least once. It gives its counter, and a list of the carried values.

        What the body leaves in that list is carried into the next turn.
        """
        builder, before = self.builder, self.builder.block
        builder.branch(body := builder.append_basic_block())
        builder.position_at_end(body)
        firsts = [start, *carried]
        phis = [builder.phi(first.type) for first in firsts]
        counter, *values = phis
        yield counter, values
        following = builder.add(counter, WHOLE(step))
        for phi, first, later in zip(phis, firsts, [following, *values], strict=True):
            phi.add_incoming(first, before)
            phi.add_incoming(later, builder.block)
        after = builder.append_basic_block()
        builder.cbranch(builder.icmp_signed("<", following, stop), body, after)
        builder.position_at_end(after)


@intrinsic
def call(_: Any, address: Any, arguments: Any) -> Any:
    """In a kernel, call a finished function with a tuple. An array goes as its address."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        values = [builder.extract_value(args[1], index) for index in range(len(arguments))]
        values = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(arguments, values, strict=True)
        ]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)

    return types.void(types.int64, arguments), emit
