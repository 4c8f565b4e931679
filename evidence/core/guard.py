"""The guard at the exit. The tightest engine wins, so one wrong engine would make a whole answer wrong.

Every public call passes through `guarded`, which lets no impossible answer out. The search also holds each engine's
bounds against the others' attained values as they come in.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np

from evidence.core.errors import ConflictError

P = ParamSpec("P")
T = TypeVar("T")
_NUMPY_DEFAULTS = {"divide": "warn", "over": "warn", "invalid": "warn", "under": "ignore"}
_SHOWING = ("__init__", "__iter__", "__repr__", "__str__", "_repr_html_")
"""The methods with an underscore that users call, if not by name."""


def require_in_order(lower: Any, upper: Any, what: str) -> None:
    """Raise unless lower ≤ upper throughout. NaN is not in order, and formulas in symbolic masses are let through."""
    for low, high in np.broadcast(lower, upper):
        is_symbolic = hasattr(low, "free_symbols") or hasattr(high, "free_symbols")
        if not is_symbolic and not low <= high:
            raise ConflictError(f"{what} came out as {low} and {high}")


def guarded(function: Callable[P, T]) -> Callable[P, T]:
    """Check what a public call returns, and keep the user's `np.seterr` from turning infinities into errors inside."""

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        settings = np.geterr()
        if settings == _NUMPY_DEFAULTS:
            result = function(*args, **kwargs)
        else:
            changed: dict[str, Any] = {kind: "ignore" for kind, how in settings.items() if how != _NUMPY_DEFAULTS[kind]}
            with np.errstate(**changed):
                result = function(*args, **kwargs)
        for each in result if isinstance(result, tuple) else (result,):
            if isinstance(each, Guarded):
                each.require_possible()
        return result

    return call


class Guarded:
    """A base of the objects that users hold. Each of their public methods and properties is `guarded`."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, member in list(vars(cls).items()):
            if name == "require_possible" or (name.startswith("_") and name not in _SHOWING):
                continue
            if isinstance(member, functools.cached_property):
                member.func = guarded(member.func)
            elif isinstance(member, property) and member.fget is not None:
                setattr(cls, name, member.getter(guarded(member.fget)))
            elif isinstance(member, staticmethod):
                setattr(cls, name, staticmethod(guarded(member.__func__)))
            elif inspect.isfunction(member):
                setattr(cls, name, guarded(member))

    def require_possible(self) -> None:
        """Raise `ConflictError` if this object, on its way out, says something impossible."""
