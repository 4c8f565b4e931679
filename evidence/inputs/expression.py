"""Arithmetic on inputs. It records what is done and computes nothing; one object is one quantity."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from decimal import Decimal
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np

from evidence.core.errors import EvidenceError, listed, shown, warn
from evidence.core.numbers import finite
from evidence.formulas.functions import UFUNCS
from evidence.formulas.operators import BITWISE, COMPARISON_SYMBOLS, Operators
from evidence.inputs.notation import WRITTEN, Application, formula_of, numbered
from evidence.rigorous.rational import Span

_SHOWN_CHARACTERS = 300
"""A repr shows about four lines of the formula."""
_SHOWN_INPUTS = 8
"""And about as many of its inputs."""
_QUESTIONS = frozenset(
    {"cdf", "probability", "quantile", "mean", "variance", "expected_shortfall", "envelope", "area", "plot", "to_input"}
)
_ABOUT_ARRAYS = (np.ndim, np.shape, np.size, np.ravel, np.atleast_1d, np.append, np.concatenate, np.hstack, np.stack)
"""These only hold or count objects, so they treat an input as they do any other."""


class OperandError(EvidenceError, TypeError):
    """An uncertain quantity was used where it has no meaning. Python's own word for that is TypeError."""


class UnansweredError(EvidenceError, AttributeError):
    """An expression was asked what only a result can answer."""


class Operand(Operators):
    """An input or an expression. Operators and NumPy's functions on it give an `Expression`."""

    def _operate(self, name: str, *operands: Any) -> Any:
        return _applied(name, *operands)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            raise OperandError(f"np.{ufunc.__name__} takes an uncertain quantity only in a plain call, with no options")
        return _applied(ufunc.__name__, *operands)

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> Any:
        if function in _ABOUT_ARRAYS:
            return function.__wrapped__(*operands, **options)
        if function is np.clip:
            return _clipped(*operands, **options)
        if function is np.where and len(operands) == 3:
            return _applied("where", *operands)
        raise _no_such_function(function.__name__)

    def __float__(self) -> NoReturn:
        raise OperandError(
            "an uncertain quantity is not one number, so float() and the math module cannot take it. "
            "Use NumPy's functions, as in np.sqrt(x) for math.sqrt(x)"
        )

    def _refuse_rounding(self, *arguments: Any) -> NoReturn:
        raise OperandError(
            "int(), round(), // and % cannot take an uncertain quantity. Use np.floor and np.ceil, "
            "as in a - b * np.floor(a / b) for a % b"
        )

    __int__ = __round__ = __trunc__ = _refuse_rounding
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = __divmod__ = __rdivmod__ = _refuse_rounding

    def __eq__(self, other: object) -> Any:
        return self._against_number("equal", other) if _is_number(other) else NotImplemented

    def __ne__(self, other: object) -> Any:
        return self._against_number("not_equal", other) if _is_number(other) else NotImplemented

    __hash__ = object.__hash__

    def _against_number(self, comparison: str, number: Any) -> Any:
        """An input equals only itself. In np.where(x == 1, 5, 0) that would drop x from the formula unnoticed."""
        warn(f"== and != ask if an input is the same object; for a condition write np.{comparison}(x, {number})")
        return comparison == "not_equal"


class Expression(Application, Operand):
    """A formula of inputs, which every method takes in place of a problem."""

    def _against_number(self, comparison: str, number: Any) -> Any:
        return _applied(comparison, self, number)

    def __bool__(self) -> NoReturn:
        raise OperandError(
            "an uncertain quantity is neither true nor false, so if, and, or, not, a < x < b, max and min cannot take "
            "it. Write np.where(x > 1, a, b), (a < x) & (x < b), |, ~, np.maximum(x, y) or np.minimum(x, y)"
        )

    def __getattr__(self, name: str) -> NoReturn:
        if name in _QUESTIONS:
            raise UnansweredError(
                f"an expression has no {name} until a method says how its inputs depend on each other. "
                f"Write ev.dependence_free(y).{name}(...), or ev.independent(y).{name}(...) if they are independent"
            )
        raise AttributeError(f"an expression has no attribute {name!r}")

    def __repr__(self) -> str:
        inputs = numbered(self)
        text = formula_of(self, inputs)
        if len(text) > _SHOWN_CHARACTERS:
            text = f"{text[: _SHOWN_CHARACTERS // 2]} … {text[-_SHOWN_CHARACTERS // 2 :]}"
        return f"{text}, with {listed((f'{name} = {value!r}' for name, value in inputs.items()), _SHOWN_INPUTS)}"


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)


def _operand(value: Any) -> Any:
    """An input, an expression or a SciPy distribution as it is, and a number as a fraction."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, Operand) or hasattr(value, "ppf") or hasattr(value, "icdf"):
        return value
    if _is_number(value):
        return finite(value, "a number in an expression")
    if isinstance(value, bool | np.bool_):
        hint = "== and != ask if two inputs are the same object; for a condition write np.equal(x, y), or else 1 or 0"
    elif isinstance(value, np.ndarray | list | tuple):
        hint = "An expression is one quantity, so take an array's entries one by one, or write ev.interval(lo, hi)"
    elif hasattr(value, "to_input"):
        hint = "Use the expression that it came from, or result.to_input() for a quantity of its own"
    else:
        hint = "Use numbers, inputs and other expressions"
    raise OperandError(f"{shown(value)} cannot be part of an expression. {hint}")


def _is_condition(operand: Any) -> bool:
    """Whether it is a comparison, a logical operation, or an input that can stand for an event."""
    if isinstance(operand, Application):
        return operand.operation in (*COMPARISON_SYMBOLS, *BITWISE.values())
    support = getattr(operand, "support", None)
    return isinstance(support, Span) and support.lo in (0, 1) and support.hi in (0, 1)


def _either_but_not_both(a: Any, b: Any) -> Any:
    return _applied("not_equal", _applied("logical_not", a), _applied("logical_not", b))


_REWRITTEN: Mapping[str, Callable[..., Any]] = MappingProxyType(
    {
        "positive": lambda a: a,
        "float_power": lambda a, b: _applied("power", a, b),
        "reciprocal": lambda a: _applied("divide", 1, a),
        "logical_xor": _either_but_not_both,
    }
)


def _applied(name: str, *given: Any) -> Any:
    operands = tuple(map(_operand, given))
    if name in BITWISE and not all(map(_is_condition, operands)):
        raise OperandError(
            "& | ^ and ~ take conditions in brackets, as in (x > 1) & (y < 2), or events from ev.bernoulli. "
            "Write ** for a power, and ev.combine to pool inputs"
        )
    name = BITWISE.get(name, name)
    if name in _REWRITTEN:
        return _REWRITTEN[name](*operands)
    if name not in WRITTEN:
        raise _no_such_function(name)
    if name == "add" and _is_number(operands[0]) and operands[0] == 0:  # as sum() starts
        return operands[1]
    return Expression(name, operands)


def _clipped(a: Any, a_min: Any = None, a_max: Any = None, **options: Any) -> Any:
    """np.clip, whose limits may be left out or infinite."""
    low, high = options.pop("min", a_min), options.pop("max", a_max)
    if options:
        raise OperandError(f"np.clip takes an uncertain quantity only with its limits, not with {listed(options)}")
    for name, limit, no_limit in (("maximum", low, -math.inf), ("minimum", high, math.inf)):
        if limit is not None and not (_is_number(limit) and limit == no_limit):
            a = _applied(name, a, limit)
    return a


def _no_such_function(name: str) -> OperandError:
    return OperandError(
        f"formulas have no function {name}. They have where, clip, {', '.join(UFUNCS)}. For a statistic, ask a "
        "result, as in ev.independent(y).mean(); for any other function, give ev.Problem a Python function"
    )
