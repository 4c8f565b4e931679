"""What a worker does: call the user's code on a batch of points and report each run."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np

from evidence.core.errors import EvidenceError, listed, shown
from evidence.rigorous.exact import Array
from evidence.simulators.cancellation import Abandoned

Point: TypeAlias = tuple[float, ...]
Outcome: TypeAlias = tuple[float, ...] | str
"""A run's outputs, or why it failed."""


class RunError(Exception):
    """A run that failed for a reason that needs no exception name in front."""


@runtime_checkable
class RunsPrograms(Protocol):
    """Any kind of model that starts programs, which must be ended when its study is interrupted."""

    timeout: float
    folder: Path | None


@dataclass(frozen=True)
class Remarked:
    """What a run returned, with something that the user should be told about it."""

    returned: Any
    remark: str


class Finished(NamedTuple):
    """The outcomes of a batch, or of its first runs if it was abandoned, and the seconds that all took."""

    outcomes: list[Outcome]
    seconds: float
    remark: str | None = None


@dataclass(frozen=True)
class Simulator:
    """A function with named inputs and outputs. With no output names it returns one number."""

    function: Callable[..., Any]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    vectorised: bool = False
    takes_vector: bool = False

    def __call__(self, points: Sequence[Point]) -> Finished:
        start = time.perf_counter()
        if self.vectorised:
            return Finished(self._together(points), time.perf_counter() - start)
        outcomes: list[Outcome] = []
        remarks: list[str] = []
        with contextlib.suppress(Abandoned):
            for point in points:
                outcomes.append(self._one(point, remarks))
        return Finished(outcomes, time.perf_counter() - start, next(iter(remarks), None))

    def _columns(self, returned: Any) -> list[Any]:
        if isinstance(returned, Mapping):
            keys = self.outputs or tuple(returned)
            if missing := [key for key in keys if key not in returned]:
                raise RunError(f"it returned no {listed(missing)}")
            returned = [returned[key] for key in keys]
        elif len(self.outputs) < 2 and (self.vectorised or not isinstance(returned, tuple | list)):
            returned = [returned]
        if not hasattr(returned, "__len__") or len(returned) != max(1, len(self.outputs)):
            raise RunError(f"it returned {shown(returned)}; name each output once with outputs=[...]")
        return list(returned)

    def _one(self, point: Point, remarks: list[str]) -> Outcome:
        try:
            returned = self.function(**dict(zip(self.inputs, point, strict=True)))
            if isinstance(returned, Remarked):
                remarks.append(f"at {self.describe(point)}, {returned.remark}")
                returned = returned.returned
            return _checked(tuple(map(_number, self._columns(returned))))
        except EvidenceError:
            raise
        except (Exception, SystemExit) as error:
            return _reason(error)

    def _together(self, points: Sequence[Point]) -> list[Outcome]:
        # In a square table, a function that takes rows for columns would go unnoticed. So one point is given twice.
        square = self.takes_vector and len(points) == len(self.inputs)
        given = [*points, points[-1]] if square else points
        try:
            returned = self.function(**dict(zip(self.inputs, np.array(given).T, strict=True)))
            columns = [_floats(column) for column in self._columns(returned)]
            if any(column.shape != (len(given),) for column in columns):
                hint = ". In f(x), x[i] holds input i at every point" * self.takes_vector
                raise EvidenceError(f"a vectorised model must return one value for each point that it is given{hint}")
        except EvidenceError:
            raise
        except (Exception, SystemExit) as error:
            if len(points) == 1:
                return [_reason(error)]
            half = len(points) // 2  # find the points at fault
            return self._together(points[:half]) + self._together(points[half:])
        rows: list[Outcome] = list(zip(*(column.tolist() for column in columns), strict=True))
        for row in np.flatnonzero(np.isnan(columns).any(axis=0)):
            rows[row] = _checked((math.nan,))
        return rows[: len(points)]

    def describe(self, point: Point) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in zip(self.inputs, point, strict=True))


def _floats(column: Any) -> Array:
    """A masked output is a failed run, as NaN is. What lies under the mask is no value."""
    return np.asarray(np.ma.filled(np.asanyarray(column).astype(float, casting="same_kind"), np.nan))


def _number(value: Any) -> float:
    if np.ma.is_masked(value):
        raise RunError("it returned a masked value")
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind in "cUS" or value is None:
        raise RunError(f"it returned {shown(value)}, which is not one real number")
    return float(array.item())


def _checked(values: tuple[float, ...]) -> Outcome:
    return "it returned NaN" if any(map(math.isnan, values)) else values


def _reason(error: BaseException) -> str:
    return str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}"
