import threading

import pytest

from tcaart.runtime import concurrent_stages, errors, progress, threads


def stage(name, before=None, after=None, failure=None):
    def work():
        assert before is None or before.wait(60)
        progress.report(name, 1, 2)
        errors.warn(f"of {name}")
        if after:
            after.set()
        if failure:
            raise failure
        return name

    return work


@pytest.fixture
def heard():
    stages = []
    watching = progress.watching(lambda *report: stages.append(report))
    with threads.using(2), watching, errors.collected_warnings() as warnings:
        yield stages, warnings


def test_the_second_is_heard_second_though_it_is_done_first(heard):
    done = threading.Event()
    assert concurrent_stages.both(stage("a", before=done), stage("b", after=done)) == ("a", "b")
    assert heard == ([("a", 1, 2), ("b", 1, 2)], ["of a", "of b"])


def test_the_second_fails_only_in_its_turn(heard):
    done = threading.Event()
    with pytest.raises(KeyError):
        concurrent_stages.both(stage("a", before=done), stage("b", after=done, failure=KeyError()))
    assert heard[1] == ["of a", "of b"]


def test_a_failure_of_the_first_ends_the_second_unheard(heard):
    begun, ended = threading.Event(), threading.Event()

    def endless():
        try:
            while True:
                stage("b", after=begun)()
        finally:
            ended.set()

    with pytest.raises(KeyError):
        concurrent_stages.both(stage("a", before=begun, failure=KeyError()), endless)
    assert ended.is_set() and heard == ([("a", 1, 2)], ["of a"])


@pytest.mark.parametrize(("count", "at_once"), [(1, True), (2, False)])
def test_it_may_keep_to_the_callers_thread(count, at_once):
    with threads.using(count):
        idents = concurrent_stages.both(threading.get_ident, threading.get_ident, at_once)
    assert set(idents) == {threading.get_ident()}
