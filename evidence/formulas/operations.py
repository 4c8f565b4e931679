"""Each operation in three arithmetics (floats, float intervals, rational intervals), and its domain."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from evidence.formulas.rules import jumps
from evidence.rigorous import elementary as el, rational as ra
from evidence.rigorous.intervals import Interval, choose, intersect, union
from evidence.rigorous.rational import Span


@dataclass(frozen=True)
class Operation:
    """`domain` tells for argument intervals whether the result may be undefined, and whether it always is."""

    point: Callable[..., Any]
    interval: Callable[..., Interval]
    span: Callable[..., Span]
    domain: Callable[..., tuple[Any, Any]] | None = None
    continuous: bool = True
    """False if it jumps within its domain. Its enclosures are then hulls, with values that it never takes."""


def _nonzero(x: Any) -> tuple[Any, Any]:
    return (x.lo <= 0) & (x.hi >= 0), (x.lo == 0) & (x.hi == 0)


def _positive(x: Any) -> tuple[Any, Any]:
    return x.lo <= 0, x.hi <= 0


def _within_one(x: Any) -> tuple[Any, Any]:
    return (x.lo < -1) | (x.hi > 1), (x.hi < -1) | (x.lo > 1)


def _power_domain(base: Any, exponent: Any) -> tuple[Any, Any]:
    return (base.lo < 0) | ((base.lo == 0) & (exponent.lo < 0)), base.hi < 0


def _tan_domain(x: Any) -> tuple[Any, Any]:
    return el.tan_has_pole(x.floats() if isinstance(x, Span) else x), False


def _pick(sign: Interval, plus: Interval, minus: Interval) -> Interval:
    return choose(sign.lo >= 0, plus, choose(sign.hi <= 0, minus, union(plus, minus)))


def _pick_span(sign: Span, plus: Span, minus: Span) -> Span:
    both = Span(min(plus.lo, minus.lo), max(plus.hi, minus.hi))
    return plus if sign.lo >= 0 else minus if sign.hi <= 0 else both


def _same(function: Callable[..., Any], domain: Callable[..., tuple[Any, Any]] | None = None) -> Operation:
    return Operation(function, function, function, domain)


def _rounded(point: Callable[..., Any], interval: Callable[..., Interval], domain: Any = None) -> Operation:
    return Operation(point, interval, ra.through_floats(interval), domain)


def _comparison(point: Callable[..., Any], test: Callable[[Any, Any], jumps.Verdict]) -> Operation:
    return Operation(jumps.on_points(point), jumps.on_intervals(test), jumps.on_spans(test), continuous=False)


def _steps(point: Callable[..., Any], exact: Callable[..., int], *, bounded: bool = False) -> Operation:
    return Operation(point, lambda x: x.map(point), jumps.rising_steps(exact, bounded), continuous=False)


OPERATIONS: Mapping[str, Operation] = MappingProxyType(
    {
        "neg": _same(operator.neg),
        "add": _same(operator.add),
        "mul": _same(operator.mul),
        "div": _same(operator.truediv, lambda a, b: _nonzero(b)),
        "whole_power": Operation(
            operator.pow,
            el.whole_power,
            ra.whole_power,
            lambda x, k: _nonzero(x) if k < 0 else (False, False),
        ),
        "pow": Operation(np.power, el.power, ra.power, _power_domain),
        "sqrt": Operation(np.sqrt, el.sqrt, ra.sqrt, lambda x: (x.lo < 0, x.hi < 0)),
        "exp": Operation(np.exp, el.exp, ra.exp),
        "log": Operation(np.log, el.log, ra.log, _positive),
        "log10": Operation(np.log10, el.log10, ra.log10, _positive),
        "log2": Operation(np.log2, el.log2, ra.log2, _positive),
        "log1p": Operation(np.log1p, el.log1p, ra.log1p, lambda x: (x.lo <= -1, x.hi <= -1)),
        "expm1": Operation(np.expm1, el.expm1, ra.expm1),
        "sin": _rounded(np.sin, el.sin),
        "cos": _rounded(np.cos, el.cos),
        "tan": _rounded(np.tan, el.tan, _tan_domain),
        "atan": _rounded(np.arctan, el.atan),
        "asin": _rounded(np.arcsin, el.asin, _within_one),
        "acos": _rounded(np.arccos, el.acos, _within_one),
        "atan2": Operation(el.atan2_at, el.atan2, ra.through_floats(el.atan2), continuous=False),
        "sinh": _rounded(np.sinh, el.sinh),
        "asinh": _rounded(np.arcsinh, el.asinh),
        "cosh": Operation(np.cosh, el.cosh, ra.cosh),
        "tanh": _rounded(np.tanh, el.tanh),
        "erf": _rounded(el.erf_at, el.erf),
        "erfc": Operation(el.erfc_at, el.erfc, ra.erfc),
        "hypot": Operation(np.hypot, el.hypot, ra.hypot),
        "floor": _steps(np.floor, math.floor),
        "ceil": _steps(np.ceil, math.ceil),
        "sign": _steps(np.sign, jumps.sign_of, bounded=True),
        "abs": Operation(np.abs, el.absolute, ra.absolute),
        "min": Operation(np.minimum, el.minimum, ra.minimum),
        "max": Operation(np.maximum, el.maximum, ra.maximum),
        "lt": _comparison(operator.lt, jumps.less),
        "le": _comparison(operator.le, jumps.at_most),
        "eq": _comparison(operator.eq, jumps.equal),
        "where": Operation(jumps.where_point, jumps.where, jumps.where_span, continuous=False),
        # These three occur only in stages: see `stable.py` and `branches.py`.
        "logaddexp": Operation(np.logaddexp, el.logaddexp, ra.logaddexp),
        "sure_log": Operation(np.log, el.log, ra.log),
        "sure_reciprocal": Operation(np.reciprocal, Interval.reciprocal, Span.reciprocal),
        # These three occur only in derivatives: the slope of a step, a branch by the sign of the first argument,
        # and two forms of one expression.
        "steepness": Operation(np.zeros_like, jumps.steepness, jumps.steepness_span, continuous=False),
        "pick": Operation(lambda sign, plus, minus: np.where(sign >= 0, plus, minus), _pick, _pick_span),
        "both": Operation(lambda a, b: a, intersect, lambda a, b: Span(max(a.lo, b.lo), min(a.hi, b.hi))),
    }
)
RATIONAL = frozenset(
    {"input", "constant", "neg", "add", "mul", "div", "whole_power", "abs", "min", "max"}
    | {"lt", "le", "eq", "where", "floor", "ceil", "sign"}
)
