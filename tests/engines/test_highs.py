"""A long run of HiGHS can be stopped. Left alone, these LPs take minutes."""

import _thread
import signal
import threading

import highspy
import numpy as np
import pytest

from evidence.core import deadline
from evidence.engines.free.solvers.highs import Master


def hard_lp(interior=False):
    rng, slices, axes, columns = np.random.default_rng(0), 1500, 6, 60_000
    master = Master(np.full(axes * slices, -np.inf), np.ones(axes * slices), interior=interior)
    master.add(rng.random(columns), rng.integers(0, slices, (columns, axes)) + np.arange(axes) * slices, np.ones(1))
    return master


@pytest.fixture
def interruptible():
    """A process that was started in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("interior", [False, True])
def test_an_interrupt_cancels_the_solver(interior, interruptible):
    master = hard_lp(interior)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt), deadline.limited(60):
        master.solve()
    assert master._highs.getModelStatus() == highspy.HighsModelStatus.kInterrupt


def test_a_solve_keeps_the_deadline():
    master = hard_lp()
    with deadline.limited(0.1):
        assert master.solve() is None
    assert master._highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit


def test_dropped_columns_leave_the_others_in_order():
    master = Master(np.full(2, -np.inf), np.array([1.0, 2.0]))
    master.add(np.array([1.0, 5.0, 1.0]), np.array([[0], [0], [1]]), np.ones(1))
    assert master.solve()[0].tolist() == [0, 1, 2]
    master.drop(np.array([0]))
    assert master.solve()[0].tolist() == [1, 2]
