import signal
from pathlib import Path

import pytest

from tcaart.runtime import files, signals, threads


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
