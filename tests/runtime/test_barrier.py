import numpy as np
import pytest

from tcaart.runtime import barrier, jit, threads


@jit.kernel
def _work(_, counters, done, seen, spins):
    rounds, tasks = done.shape
    for _ in range(done.size):
        task = barrier.take(counters, tasks, rounds, spins)
        if task < 0:
            return
        number = task // tasks
        for other in range(tasks if number else 0):
            seen[number, task % tasks] += done[number - 1, other]
        done[number, task % tasks] += 1
        barrier.finish(counters)


@pytest.mark.parametrize("spins", [50, 100_000])
def test_each_task_is_done_once_and_after_the_whole_round_before(spins):
    done, seen = np.zeros((2, 20_000, 3), np.int64)
    with threads.using(5):
        threads.over(_work, [(n,) for n in range(5)], barrier.counters(), done, seen, spins)
    assert (done == 1).all() and (seen[1:] == 3).all()
