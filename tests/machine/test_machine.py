import signal
from pathlib import Path
from types import ModuleType

import pytest

from tcaart.machine import files, jit, signals, threads


def test_a_failed_batch_changes_nothing():
    Path("a").write_text("old")
    with pytest.raises(KeyboardInterrupt), files.Batch() as batch:
        batch.write_text(Path("a"), "new")
        batch.write_text(Path("b"), "new")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"a": "old"}


def test_an_interrupt_waits_for_the_end_of_a_deferred_block():
    with pytest.raises(KeyboardInterrupt), signals.deferred() as caught:
        signal.raise_signal(signal.SIGINT)
        seen = list(caught)
    assert seen == [signal.SIGINT]


def test_threads_keep_the_order_and_pass_failures_on():
    with threads.using(3):
        assert threads.each(lambda n: n * n, range(50)) == [n * n for n in range(50)]
        with pytest.raises(ZeroDivisionError):
            threads.each(lambda n: 1 / (n - 30), range(50))


def test_a_kernels_cache_name_follows_the_modules_that_it_calls(monkeypatch):
    def name(source):
        callee = ModuleType("tcaart.callee")
        callee.__file__ = "callee.py"
        Path("callee.py").write_text(source)
        monkeypatch.setitem(globals(), "callee", callee)
        return jit.kernel(lambda: 0).py_func.__qualname__

    assert name("a = 1") == name("a = 1") != name("a = 2")


def test_a_kernel_runs_where_it_cannot_be_cached():
    def double(n):
        return 2 * n

    double.__code__ = double.__code__.replace(co_filename="/nowhere/kernel.py")
    assert jit.kernel(double)(21) == 42
