"""One worker does all that it can, and another takes what is kept waiting."""

import threading
from concurrent.futures import Future

import pytest

from livecal.daemon.acquisition import pool

WAIT_S = 30


def submitted(workers, work=threading.get_ident):
    outcome = Future()
    workers.submit(lambda: outcome.set_result(work()))
    return outcome


def test_work_that_falls_due_together_stays_on_one_thread(monkeypatch):
    monkeypatch.setattr(pool, "LONGEST_WAIT_S", 10 * WAIT_S)
    monkeypatch.setattr(pool, "SLOW_S", 10 * WAIT_S)
    workers, go = pool.Pool(3), threading.Event()
    first = submitted(workers, lambda: go.wait(WAIT_S) and threading.get_ident())
    others = [submitted(workers) for _ in range(5)]
    go.set()
    assert {each.result(WAIT_S) for each in others} == {first.result(WAIT_S)}
    workers.close()


@pytest.mark.parametrize("never", ["LONGEST_WAIT_S", "SLOW_S"])
def test_stuck_work_holds_up_no_other(never, monkeypatch):
    """Each of the two limits is enough to bring in another thread."""
    monkeypatch.setattr(pool, never, 10 * WAIT_S)
    workers, go = pool.Pool(3), threading.Event()
    stuck = [submitted(workers, lambda: go.wait(WAIT_S)) for _ in range(2)]
    for _ in range(3):
        submitted(workers).result(WAIT_S)
    assert not any(each.done() for each in stuck)
    go.set()
    workers.close()


def test_neither_a_fault_nor_closing_loses_waiting_work(caplog):
    workers = pool.Pool(1)
    workers.submit(lambda: 1 / 0)
    last = submitted(workers)
    workers.close()
    assert last.result(WAIT_S) and "could not recover" in caplog.text
