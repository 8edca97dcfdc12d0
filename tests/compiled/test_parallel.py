"""Workers: order, nesting, the limit on threads, and failures."""

import threading
import time

import pytest

from sifa_cli.compiled import parallel
from sifa_cli.compiled.parallel import Stopped, Workers

PATIENCE = 30  # seconds; only a broken Workers waits this long


@pytest.fixture(autouse=True)
def _eight_cores(monkeypatch):
    monkeypatch.setattr(parallel, "allowed_cores", lambda: 8)


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("n_items", [0, 1, 12])
def test_results_keep_the_order_of_the_items(threads, n_items):
    def slow_square(item):
        time.sleep((n_items - item) / 5000)
        return item**2

    with Workers(threads) as workers:
        assert workers.map(slow_square, range(n_items)) == [i**2 for i in range(n_items)]


@pytest.mark.parametrize(("asked", "given"), [(None, 8), (3, 3), (100, 8)])
def test_no_more_threads_than_cores(asked, given):
    with Workers(asked) as workers:
        assert workers.threads == given


def test_one_thread_means_the_calling_one():
    with Workers(1) as workers:
        assert set(workers.map(lambda _: threading.get_ident(), range(5))) == {
            threading.get_ident()
        }


def test_every_allowed_thread_works_in_every_call():
    together = threading.Barrier(3, timeout=PATIENCE)
    with Workers(3) as workers:
        for _ in range(5):
            assert sorted(workers.map(lambda _: together.wait(), range(3))) == [0, 1, 2]


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_nested_calls_finish_and_keep_to_the_limit(threads):
    lock, at_work, crowds = threading.Lock(), set(), []

    def leaf(path):
        with lock:
            at_work.add(path)
            crowds.append(len(at_work))
        time.sleep(0.001 * path[-1])
        with lock:
            at_work.remove(path)
        return [path]

    def branch(path):
        below = workers.map(leaf if len(path) == 2 else branch, [(*path, i) for i in range(4)])
        return [item for part in below for item in part]

    with Workers(threads) as workers:
        paths = branch(())
    assert paths == sorted(set(paths))
    assert len(paths) == len(crowds) == 4**3
    assert max(crowds) <= threads


@pytest.mark.parametrize("failure", [ValueError("bad"), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("in_caller", [True, False])
def test_a_failure_reaches_the_caller_and_stops_the_others(failure, in_caller):
    caller, started = threading.get_ident(), []
    together, stopped = threading.Barrier(2, timeout=PATIENCE), threading.Event()

    def work(item):
        started.append(item)
        together.wait()
        if (threading.get_ident() == caller) == in_caller:
            raise failure
        try:
            for _ in range(PATIENCE * 1000):
                workers.check()
                time.sleep(0.001)
        except Stopped:
            stopped.set()
            raise

    with Workers(2) as workers, pytest.raises(type(failure)) as caught:
        workers.map(work, range(10))
    assert caught.value is failure
    assert stopped.wait(PATIENCE)
    assert sorted(started) == [0, 1]


def test_a_failure_comes_up_through_nested_calls():
    with Workers(3) as workers, pytest.raises(ZeroDivisionError):
        workers.map(lambda i: workers.map(lambda j: 1 / (i * j - 6), range(4)), range(4))


def test_leaving_the_block_stops_what_still_runs():
    with Workers(2) as workers:
        workers.check()
    with pytest.raises(Stopped):
        workers.check()
