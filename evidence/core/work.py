"""The one meter of work. Whatever a question starts is charged here, at any depth.

Work is counted from operations, boxes, cells and columns, never from a clock, so a busy machine gives the same digits.
One unit is about a microsecond of one core. Like a deadline, a meter lasts for one `with` block of one thread.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(eq=False)
class Meter:
    """The work done inside one `metered` block."""

    limit: float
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


@contextmanager
def metered(limit: float = math.inf) -> Iterator[Meter]:
    """Count the work done inside, and leave the block if it passes `limit`. Enclosing meters are charged too."""
    meter = Meter(limit)
    token = _RUNNING.set((*_RUNNING.get(), meter))
    try:
        yield meter
    except OutOfWorkError as error:
        if error.meter is not meter:
            raise
        meter.exhausted = True
    finally:
        _RUNNING.reset(token)
