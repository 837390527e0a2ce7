import itertools
import os
import subprocess
import sys
import time

import psutil

from tcaart.runtime import process_pool
from tcaart.runtime.errors import warn


def test_a_death_or_an_error_costs_only_its_own_task():
    tasks = ["1 + 1", "__import__('os')._exit(3)", "1 / 0", "print('stray') or 7"]
    tasks += ["__import__('signal').raise_signal(2) or 8"]
    tasks += ["__import__('tcaart.runtime.threads').runtime.threads.count()"]
    outcomes = {outcome.task: outcome for outcome in process_pool.each(eval, tasks, 2)}
    assert [outcomes[task].value for task in tasks] == [2, None, None, 7, 8, 1]
    assert "died" in outcomes[tasks[1]].error and "ZeroDivision" in outcomes[tasks[2]].error


def test_tasks_are_taken_only_as_workers_fall_free():
    tasks = itertools.count()
    outcomes = process_pool.each(abs, tasks, 2)
    next(outcomes)
    outcomes.close()
    assert next(tasks) == 3


def test_one_worker_or_one_task_stays_in_this_process():
    for tasks, count in (([1], 4), ([1, 2], 1)):
        assert {o.value for o in process_pool.each(lambda _: os.getpid(), tasks, count)} == {
            os.getpid()
        }
    assert next(process_pool.each(warn, ["Mind."])).warnings == ("Mind.",)


def test_workers_start_from_stdin_and_end_with_their_parent():
    script = b"""
import time
from tcaart.runtime import process_pool
for outcome in process_pool.each(time.sleep, [0, 60, 60], 2):
    print(outcome.error, flush=True)
"""
    with subprocess.Popen([sys.executable, "-"], stdin=-1, stdout=-1) as parent:
        parent.stdin.write(script)
        parent.stdin.close()
        assert parent.stdout.readline().strip() == b"None"
        children = psutil.Process(parent.pid).children()
        parent.kill()
    assert len(children) == 2
    deadline = time.monotonic() + 10
    while any(map(_alive, children)):
        assert time.monotonic() < deadline
        time.sleep(0.02)


def _alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
