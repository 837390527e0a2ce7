"""Numba's compiler, without the work that kernels do not need.

Left to itself, Numba turns each function that a kernel calls, down to `min`, into machine code that
is never run, and does so anew for each set of options among its callers. It also works out the type
of `a + b` afresh wherever it stands. Whatever is changed here is put back after each kernel, so a
program's own uses of Numba go on as before.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba.core import codegen, compiler, compiler_machinery, errors, targetconfig, types
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

_FOR_PYTHON, _FOR_C = "_ZN7cpython", "cfunc."  # how the names of Numba's wrappers begin
_OURS = "_ZN6tcaart"

_UNNEEDED = (InlineClosureLikes, NopythonRewrites)  # Kernels have no closures or array expressions.

_Function: Any = types.Function
_resolve = _Function.get_call_type
_signatures: dict[Any, Any] = {}


class CodeLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A function that Python cannot call is internal. It stays as LLVM IR, for callers to link."""

    _is_internal = False

    @property
    def codegen(self) -> Any:
        return _NoCode() if self._is_internal else self._codegen

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if "alwaysinline" in function.attributes:
                _inline_calls(function)
        super().add_ir_module(module)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0 if self._is_internal else super().get_pointer_to_function(name)

    def _optimize_functions(self, module: Any) -> None:
        """A wrapper is long and has no loops, so the passes over the whole kernel do for it."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not (function.is_declaration or function.name.startswith((_FOR_PYTHON, _FOR_C))):
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        names = (function.name for function in self._final_module.functions)
        self._is_internal = not any(name.startswith(_FOR_PYTHON) for name in names)
        if not self._is_internal:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if not self._is_internal:
            super()._finalize_final_module()
        self._finalized = True


def _inline_calls(function: Any) -> None:
    """What an inline function calls is inline there too, even if it is a subroutine."""
    steps = (step for block in function.blocks for step in block.instructions)
    for call in (step for step in steps if isinstance(step, ir.CallInstr)):
        if isinstance(call.callee, ir.Function) and call.callee.name.startswith(_OURS):
            call.attributes.add("alwaysinline")


class _NoCode:
    """Numba hands each function's machine code its globals, and an internal one has none."""

    def set_env(self, name: str, environment: Any) -> None:
        pass


class Compiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        usual = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes = _Passes(usual.pipeline_name)
        passes.passes = [each for each in usual.passes if each[0] not in _UNNEEDED]
        passes.finalize()
        return [passes]


class _Passes(compiler_machinery.PassManager):  # type: ignore[misc]
    def run(self, state: Any) -> None:
        inherited = _Inherited.by_callees_of(state.flags)
        with targetconfig.ConfigStack().enter(inherited), _patched(state.targetctx.codegen()):
            super().run(state)


class _Inherited(compiler.Flags):  # type: ignore[misc]
    """The options that a called function inherits and is filed under, whoever calls it."""

    _only = None
    __hash__ = object.__hash__

    @classmethod
    def by_callees_of(cls, flags: Any) -> "_Inherited":
        if cls._only is None:
            cls._only = cls(flags)
            cls._only.forceinline = False
        return cls._only


@contextmanager
def _patched(generator: Any) -> Iterator[None]:
    """Patch Numba while its lock is held, and pause garbage collection, which finds little."""
    before, collects = (generator._library_class, _Function.get_call_type), gc.isenabled()
    generator._library_class, _Function.get_call_type = CodeLibrary, _call_type
    gc.disable()
    try:
        yield
    finally:
        generator._library_class, _Function.get_call_type = before
        if collects:
            gc.enable()


def _call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """An operator's signature for these types, or its refusal of them, is worked out once."""
    if keywords or getattr(function.typing_key, "__module__", None) != "_operator":
        return _resolve(function, context, arguments, keywords)
    key = function, *arguments
    if key not in _signatures:
        try:
            _signatures[key] = _resolve(function, context, arguments, keywords)
        except errors.TypingError as error:
            _signatures[key] = str(error)
    if isinstance(outcome := _signatures[key], str):
        raise errors.TypingError(outcome, highlighting=False)
    return outcome
