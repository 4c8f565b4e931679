"""Stand-ins for numbers, which record the arithmetic and the NumPy calls that are applied to them.

Whatever could steer control flow (an `if`, a conversion, a type check) spoils the record.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np

from evidence.core.numbers import finite
from evidence.formulas import conditions, node as nodes
from evidence.formulas.functions import FUNCTIONS, UFUNCS
from evidence.formulas.node import Node
from evidence.formulas.operators import BITWISE, COMPARISON_SYMBOLS, Operators, operator

_MOST_STEPS = 2000
"""A function that takes more is run as it is: it is likely a solver, whose formula would be slow to bound."""
_COMPUTING: Mapping[str, Callable[..., Node]] = MappingProxyType(
    {name: FUNCTIONS[name].build for name in UFUNCS}
    | {
        "add": nodes.add,
        "subtract": nodes.subtract,
        "multiply": nodes.multiply,
        "divide": nodes.divide,
        "float_power": nodes.power,
        "negative": nodes.negate,
        "positive": lambda a: a,
        "reciprocal": partial(nodes.divide, nodes.constant(1)),
    }
)
COMPARING: Mapping[str, Callable[..., Node]] = MappingProxyType(
    {name: partial(conditions.compare, symbol) for name, symbol in COMPARISON_SYMBOLS.items()}
    | {
        "logical_and": conditions.conjunction,
        "logical_or": conditions.disjunction,
        "logical_not": conditions.negation,
        "logical_xor": lambda a, b: conditions.compare("!=", conditions.truth(a), conditions.truth(b)),
    }
)
_RULES: Mapping[str, Callable[..., Node]] = MappingProxyType(
    {**_COMPUTING, **COMPARING, "where": conditions.where, "clip": FUNCTIONS["clip"].build}
)


class Trace:
    """What the stand-ins of one call have met.

    Booleans differ: True + True is 2 in Python and True in NumPy, and ~True is -2 in Python and False in NumPy.
    So the trace notes which of the two the function needs.
    """

    def __init__(self) -> None:
        self.steps, self.spoiled = 0, False
        self.used: set[str] = set()
        self.counts_booleans = False

    def refuse(self) -> NoReturn:
        self.spoiled = True
        raise TypeError("this operation cannot be traced")

    def value(self, operand: Any) -> Traced:
        if type(operand) is StandIn:
            return operand._value  # noqa: SLF001 (a public name could steer the traced function)
        if isinstance(operand, np.ndarray) and operand.shape == ():
            return self.value(operand[()])
        if isinstance(operand, bool | np.bool_):
            return Traced(nodes.constant(int(operand)), True, isinstance(operand, np.bool_))
        if not isinstance(operand, numbers.Real) or not np.isfinite(float(operand)):
            self.refuse()
        return Traced(nodes.constant(finite(operand, "a constant")), False, isinstance(operand, np.generic))

    def apply(self, name: str, *operands: Any, by_numpy: bool = True) -> Any:
        self.steps += 1
        self.used.add(name)
        values = [self.value(operand) for operand in operands]
        by_numpy |= any(value.by_numpy for value in values)
        boolean = all(value.boolean for value in values[name == "where" :])
        name = BITWISE.get(name, name) if boolean else name
        if boolean and name not in (*COMPARING, "multiply", "minimum", "maximum", "where"):
            self.counts_booleans, boolean = True, False
            if by_numpy:
                self.refuse()
        if name not in _RULES or self.steps > _MOST_STEPS:
            self.refuse()
        try:
            node = _RULES[name](*(value.node for value in values))
        except ValueError:
            self.refuse()
        return StandIn(self, Traced(node, boolean or name in COMPARING, by_numpy))


@dataclass(frozen=True)
class Traced:
    """An expression, and the type that it would have if the function were called with Python's floats."""

    node: Node
    boolean: bool = False
    by_numpy: bool = False


class StandIn(Operators):
    __slots__ = ("_trace", "_value")

    def __init__(self, trace: Trace, value: Traced) -> None:
        self._trace, self._value = trace, value

    def _operate(self, name: str, *operands: Any) -> Any:
        return self._trace.apply(name, *operands, by_numpy=False)

    __eq__, __ne__ = operator("equal"), operator("not_equal")

    def _refuse(self, *arguments: Any, **options: Any) -> Any:
        self._trace.refuse()

    __bool__ = __hash__ = _refuse
    __float__ = __int__ = __index__ = __complex__ = __round__ = __trunc__ = __floor__ = __ceil__ = _refuse
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = __divmod__ = __rdivmod__ = _refuse
    __str__ = __repr__ = __format__ = __iter__ = __reduce_ex__ = _refuse

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        """isinstance asks for this, and a type check is a branch."""
        self._trace.spoiled = True
        return StandIn

    def __getattr__(self, name: str) -> Any:
        if name in _COMPUTING:  # how NumPy applies a function to an array of objects
            return partial(self._trace.apply, name, self)
        self._trace.spoiled |= not name.startswith("__array")
        raise AttributeError(name)

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> Any:
        if function not in (np.where, np.clip) or len(operands) != 3 or options:
            self._trace.refuse()
        return self._trace.apply(function.__name__, *operands)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            self._trace.refuse()
        return self._trace.apply(ufunc.__name__, *operands)
