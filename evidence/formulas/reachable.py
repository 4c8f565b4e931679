"""The user's code and data that a Python function reaches."""

import dis
import functools
import hashlib
import inspect
import numbers
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from evidence.formulas.vector import OfVector

_MUTATING = frozenset(["append", "extend", "add", "update", "setdefault", "pop", "insert"])


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def _written(function: FunctionType) -> set[str]:
    """Outer names that the function changes as it runs. Counters and logs are not part of the model."""
    names = set()
    for code in nested_code(function.__code__):
        steps = list(dis.get_instructions(code))
        for i, step in enumerate(steps):
            after = steps[i + 1 : i + 4]
            rebinds = step.opname in ("STORE_GLOBAL", "STORE_DEREF")
            calls = bool(after) and after[0].opname in ("LOAD_METHOD", "LOAD_ATTR") and after[0].argval in _MUTATING
            bumps = [each.opname for each in after[1:]] == ["COPY", "COPY"]
            if rebinds or (step.opname in ("LOAD_GLOBAL", "LOAD_DEREF") and (calls or bumps)):
                names.add(step.argval)
    return names


def _references(function: FunctionType) -> dict[str, Any]:
    names = {name for code in nested_code(function.__code__) for name in code.co_names}
    found = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            found[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    return {name: found[name] for name in sorted(found.keys() - _written(function))}


def _is_users(function: FunctionType) -> bool:
    path = function.__code__.co_filename
    return "site-packages" not in path and "/lib/python" not in path.replace("\\", "/").lower()


def reachable_parts(value: Any, seen: set[int]) -> Iterator[Any]:
    """The user's functions that `value` reaches, and the plain data that they read."""
    if isinstance(value, OfVector):
        value = value.function
    if value is None or isinstance(value, numbers.Number | str | bytes):
        yield repr(value)
        return
    if id(value) in seen:
        return
    first = not seen
    seen.add(id(value))
    inside: list[Any] = []
    if isinstance(value, np.ndarray):
        yield (hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest() if value.dtype != object else "")
    elif isinstance(value, FunctionType) and (first or _is_users(value)):
        yield value
        inside = [value.__defaults__, value.__kwdefaults__, *_references(value).values()]
    elif isinstance(value, functools.partial):
        inside = [value.func, value.args, value.keywords]
    elif inspect.ismethod(value):
        inside = [value.__func__, value.__self__]
    elif isinstance(value, dict | list | tuple):
        inside = [part for item in value.items() for part in item] if isinstance(value, dict) else list(value)
    elif isinstance(value, FunctionType | np.ufunc) or inspect.isbuiltin(value):
        yield value.__name__
    elif not inspect.ismodule(value):
        kind = value if isinstance(value, type) else type(value)
        methods = [each for each in vars(kind).values() if isinstance(each, FunctionType) and _is_users(each)]
        inside = [getattr(value, "__wrapped__", None), *methods]
        inside += [getattr(value, "__dict__", None)] if methods and kind is not value else []
    for each in inside:
        yield from reachable_parts(each, seen)


def reachable_code(function: Callable[..., Any]) -> list[CodeType]:
    """The code of the function, and of the user's own functions that it calls."""
    functions = [part for part in reachable_parts(function, set()) if isinstance(part, FunctionType)]
    return [code for each in functions for code in nested_code(each.__code__)]
