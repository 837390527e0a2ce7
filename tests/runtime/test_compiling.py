import gc
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import errors, event

from tcaart.runtime import jit, warm_up


def uncached(function):
    function.__code__ = function.__code__.replace(co_filename="/nowhere/kernel.py")
    return jit.kernel(function)


def test_a_function_is_compiled_once_whoever_calls_it_and_is_no_machine_code():
    @jit.inline
    def twice(x):
        return 2 * x

    @jit.inline
    def by_inline(x):
        return twice(x) + 1

    @jit.subroutine
    def by_subroutine(x):
        return twice(x) + by_inline(x)

    kernel = uncached(lambda x: twice(x) + by_inline(x) + by_subroutine(x))
    with event.install_recorder("numba:compile") as recorder:
        assert kernel(1.0) == 10
    compiled = [each.data["dispatcher"] for _, each in recorder.buffer if each.is_start]
    [part] = [each.overloads[(numba.float64,)] for each in compiled if each.py_func is twice]
    assert not part.library.get_pointer_to_function(part.fndesc.llvm_func_name)


def test_a_programs_own_numba_goes_on_as_before_even_after_a_refusal():
    assert uncached(lambda x: min(x, 2.0) ** 3)(3.0) == 8
    for _ in range(2):
        with pytest.raises(errors.TypingError, match="sub"):
            uncached(lambda x: x - (x, x))(1.0)
    assert gc.isenabled()
    assert numba.njit(lambda x: (np.ones(3) + min(x, 2.0) ** 3).sum())(3.0) == 27
    assert numba.cfunc("float64(float64)")(lambda x: min(x, 2.0)).ctypes(3.0) == 2


def test_a_rehearsal_runs_in_another_process_and_fails_silently(capfd):
    warm_up.start([Path("first").touch, Path("missing").unlink, Path("never").touch])
    warm_up.wait("lighting")
    assert list(Path().iterdir()) == [Path("first")] and not warm_up.is_running()
    assert capfd.readouterr() == ("", "")
