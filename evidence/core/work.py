"""The one meter of work. Whatever a question starts is charged here, at any depth.

Work is counted from operations, boxes, cells and columns, never from a clock, so a busy machine gives the same digits.
One unit is about a microsecond of one core. Like a deadline, a meter lasts for one `with` block of one thread.
"""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(eq=False)
class Meter:
    """The work done inside one `metered` block."""

    limit: float = math.inf
    spent: float = 0.0
    exhausted: bool = False
    """Whether the block was abandoned at its limit."""


_RUNNING: ContextVar[tuple[Meter, ...]] = ContextVar("meters", default=())


class OutOfWorkError(Exception):
    """Abandons the block whose meter has passed its limit. Only that block catches it."""

    def __init__(self, meter: Meter) -> None:
        self.meter = meter


def charge(units: float) -> None:
    """Pay for work, and give it up if a limit is passed. The caller must leave no cache half filled."""
    meters = _RUNNING.get()
    for meter in meters:
        meter.spent += units
    for meter in meters:
        if meter.spent > meter.limit:
            raise OutOfWorkError(meter)


def left() -> float:
    """The work that may still be done; infinite if there is no limit. A search can end by itself before that."""
    return min((meter.limit - meter.spent for meter in _RUNNING.get()), default=math.inf)


def metered(limit: float = math.inf) -> AbstractContextManager[Meter]:
    """Count the work done inside, and leave the block if it passes `limit`. Enclosing meters are charged too."""
    return resumed(Meter(limit))


def resumed(meter: Meter) -> AbstractContextManager[Meter]:
    """The same on a meter that may have run before."""
    return _running(meter, _RUNNING.get())


def apart(limit: float = math.inf) -> AbstractContextManager[Meter]:
    """A meter that charges no enclosing one, for work that would not cost every question the same.

    What is kept on a problem is one such case: it has a limit of its own, or a question's digits would depend on the
    questions before it. A batch on another thread is the other: its caller pays for it.
    """
    return _running(Meter(limit), ())


@contextmanager
def _running(meter: Meter, enclosing: tuple[Meter, ...]) -> Iterator[Meter]:
    token = _RUNNING.set((*enclosing, meter))
    try:
        yield meter
    except OutOfWorkError as error:
        if error.meter is not meter:
            raise
        meter.exhausted = True
    finally:
        _RUNNING.reset(token)
