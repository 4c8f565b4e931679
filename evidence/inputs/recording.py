"""Constructors note their arguments, so that any input can be saved and shown as it was stated."""

import copy
import functools
import inspect
import numbers
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from decimal import Decimal
from typing import Any, ParamSpec, TypeVar

import numpy as np

from evidence.core.errors import EvidenceError, located, suggest
from evidence.core.guard import guarded
from evidence.core.numbers import exact, plain
from evidence.inputs.base import Input
from evidence.inputs.masks import unmasked, without_masked_rows
from evidence.inputs.scipy.identity import scipy_parameters, standard_name

P = ParamSpec("P")
T = TypeVar("T")
_ROWS = ("elements", "statements", "values")
"""The arguments that list entries, any of which could be left out."""


class _UnwritableError(Exception):
    pass


def _written(value: Any) -> Any:
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Real | Decimal):
        return plain(exact(value))
    if isinstance(value, Mapping):
        return [_written(item) for item in value.items()]
    if isinstance(value, list | tuple | range):
        return [_written(item) for item in value]
    if hasattr(value, "__array__"):
        array = np.array(value)
        return array if array.dtype.kind in "fi" else _written(array.tolist())
    spec = value.spec if isinstance(value, Input) else scipy_spec(value)
    if spec is None:
        raise _UnwritableError
    return spec


def scipy_spec(value: Any) -> Any:
    """One of SciPy's own families as its name, a frozen one as a problem file writes it, and all else as None."""
    family = getattr(value, "dist", value)
    if not standard_name(family):
        return None
    if family is value:
        return family.name
    return {"scipy": {"family": family.name} | {k: _written(v) for k, v in scipy_parameters(value).items()}}


def call_bound(function: Callable[..., Any], name: str, args: Any, kwargs: Mapping[str, Any]) -> Any:
    """The arguments bound to the parameters of `function`, or an error that lists those."""
    signature = inspect.signature(function)
    try:
        return signature.bind(*args, **kwargs)
    except TypeError as error:
        wrong = next((key for key in kwargs if key not in signature.parameters), None)
        if wrong is not None and not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
            raise EvidenceError(f"{name} has no {wrong!r}. {suggest(wrong, signature.parameters)}") from None
        raise EvidenceError(f"{name} takes {', '.join(signature.parameters)}; {error}") from None


def _given(bound: inspect.BoundArguments) -> Iterator[tuple[str, Any]]:
    """Each argument with its name, also those that a ** gathered."""
    for name, value in bound.arguments.items():
        if bound.signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD:
            yield from value.items()
        elif value is not None:
            yield name, value


def _inputs_among(bound: inspect.BoundArguments) -> Iterator[tuple[str, Input]]:
    for name, value in _given(bound):
        items = value if name == "sources" else [value]
        yield from ((name, item) for item in items if isinstance(item, Input))


def _arguments(bound: inspect.BoundArguments) -> Any:
    named = {name: _written(value) for name, value in _given(bound)}
    first = next(iter(bound.signature.parameters.values()))
    if list(named) == [first.name] and (first.kind is first.VAR_POSITIONAL or takes_one_list(first)):
        return named[first.name]
    return list(named.values()) if list(named) == ["lo", "hi"] else named


def takes_one_list(first: inspect.Parameter) -> bool:
    """Whether a bare list in a problem file is this one argument, not a list of arguments."""
    return first.name in (*_ROWS, "p")


def _read_once(bound: inspect.BoundArguments) -> tuple[str, ...]:
    """Make the arguments what both the constructor and the spec must see, and give notes on what was left out."""
    notes: tuple[str, ...] = ()
    for name, given in bound.arguments.items():
        value = list(given) if isinstance(given, Iterator) else given
        if name in _ROWS:
            value, notes = without_masked_rows(value)
        if bound.signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD:
            bound.arguments[name] = {key: unmasked(item, key) for key, item in given.items()}
        else:
            bound.arguments[name] = unmasked(value, f"the {name} that are left" if notes and name in _ROWS else name)
    return notes


def recorded(kind: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Make a constructor give its result the `spec` {kind: arguments}, and the inputs among those arguments."""

    def decorate(constructor: Callable[P, T]) -> Callable[P, T]:
        @functools.wraps(constructor)
        def construct(*args: P.args, **kwargs: P.kwargs) -> T:
            bound = call_bound(constructor, kind, args, kwargs)
            notes = _read_once(bound)
            with located("without the masked entries") if notes else nullcontext():
                result = copy.copy(constructor(*bound.args, **bound.kwargs))
            if not isinstance(result, Input):  # a rule of combination applied to labels
                return result
            result.notes += notes
            result.arguments = tuple(_inputs_among(bound))
            try:
                result.spec = {kind: _arguments(bound)}
            except _UnwritableError:
                result.spec = None
            return result

        return guarded(construct)

    return decorate
