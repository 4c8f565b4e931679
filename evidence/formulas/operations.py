"""The table of operations. A new function is one entry here, and its row in `tests/formulas/test_operations.py`."""

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np

from evidence.formulas import conditions, jumps, node as nodes
from evidence.formulas.node import Node, add, call, constant, divide, multiply, negate, subtract
from evidence.formulas.operation import Operation
from evidence.formulas.rules import domains, lines, sizes, slopes
from evidence.formulas.rules.sizes import Sizes, from_arguments, from_exponentials, through_zero
from evidence.formulas.rules.slopes import chain, over, square, times
from evidence.rigorous import elementary as el, intervals, rational as ra, signed
from evidence.rigorous.growth import ZERO
from evidence.rigorous.rational import REALS, Span

_ZERO, _ONE, _TWO = constant(0), constant(1), constant(2)
_RISES, _FALLS = (1,), (-1,)


def _smooth(
    name: str, point: Any, interval: Any, domain: domains.Domain | None, slope: Callable[..., Node], **facts: Any
) -> Operation:
    """A smooth function y of one argument x, with dy/dx as `slope(x, y)`. NumPy and SymPy have its name by default."""
    facts = {"numpy": (name,), "sympy": name} | facts
    return Operation(name, point, interval, domain, derivative=chain(slope), continuous=True, smooth=True, **facts)


def _arithmetic(name: str, function: Any, domain: domains.Domain | None, **facts: Any) -> Operation:
    """An operator that floats, intervals and spans all have."""
    return Operation(
        name, function, function, domain, exact=function, rational=True, continuous=True, by_name=False, **facts
    )


def _logarithm(name: str, base: int, point: Any, interval: Any, exact: Any, at_most: float) -> Operation:
    """`at_most` bounds 1 / log(base)."""
    return _smooth(
        name,
        point,
        interval,
        domains.POSITIVE,
        lambda x, _: over(_ONE, times(x, call("log", constant(base)))),
        sympy=lambda sympy, x: sympy.log(x) / sympy.log(base),
        exact=exact,
        growth=from_arguments(partial(sizes.logarithm, factor=at_most)),
        directions=_RISES,
        curvature=-1,
    )


def _extreme(name: str, point: Any, interval: Any, **facts: Any) -> Operation:
    return Operation(
        name,
        point,
        interval,
        None,
        arity=2,
        associative=True,
        sympy=name.title(),
        rational=True,
        continuous=True,
        directions=(1, 1),
        keeps_multiples=True,
        **facts,
    )


def _steps(name: str, point: Any, rule: Callable[..., int], *, bounded: bool = False, **facts: Any) -> Operation:
    """A rising step function. Its value at a constant is worked out, so that it can be a whole exponent."""
    return Operation(
        name,
        point,
        lambda x: x.map(point),
        None,
        numpy=(name,),
        simplified=lambda x: constant(rule(x.value)) if x.op == "constant" else call(name, x),
        exact=jumps.rising_steps(rule, bounded),
        rational=True,
        derivative=slopes.rising_step,
        directions=_RISES,
        **facts,
    )


def _comparison(name: str, symbol: str, point: Any, test: Any, **facts: Any) -> Operation:
    return Operation(
        name,
        jumps.on_points(point),
        jumps.on_intervals(test),
        None,
        arity=2,
        notation=f"{{}} {symbol} {{}}",
        by_name=False,
        simplified=partial(conditions.compare, symbol),
        exact=jumps.on_spans(test),
        rational=True,
        **facts,
    )


def _internal(name: str, point: Any, interval: Any, exact: Any, **facts: Any) -> Operation:
    return Operation(name, point, interval, None, exact=exact, by_name=False, **facts)


def _power(base: Node, exponent: Node) -> Node:
    return call("exp", exponent) if base == nodes.E else nodes.power(base, exponent)


_ALGEBRAIC = (
    _arithmetic(
        "neg",
        operator.neg,
        None,
        notation="-{}",
        simplified=negate,
        sympy=lambda sympy, x: sympy.Mul(-1, x),
        derivative=chain(lambda *_: constant(-1)),
        quick=signed.negative,
        cost=0.3,
        growth=from_arguments(sizes.negated),
        directions=_FALLS,
        keeps_nonzero=True,
        keeps_multiples=True,
    ),
    _arithmetic(
        "add",
        operator.add,
        None,
        arity=2,
        notation="{} + {}",
        simplified=add,
        sympy="Add",
        exacting=jumps.exact_sum,
        quick=signed.add,
        cost=1,
        derivative=lambda _, da, db: slopes.plus(da, db),
        growth=from_arguments(sizes.total),
        directions=(1, 1),
        keeps_multiples=True,
    ),
    _arithmetic(
        "mul",
        operator.mul,
        None,
        arity=2,
        notation="{} * {}",
        simplified=multiply,
        sympy="Mul",
        exacting=jumps.exact_product,
        quick=signed.multiply,
        cost=1,
        derivative=slopes.product,
        line=lambda _: lines.product,
        growth=from_arguments(sizes.product),
        keeps_nonzero=True,
    ),
    _arithmetic(
        "div",
        operator.truediv,
        domains.QUOTIENT,
        arity=2,
        notation="{} / {}",
        simplified=nodes.divide_in_branch,
        sympy=lambda sympy, a, b: sympy.Mul(a, sympy.Pow(b, -1)),
        exacting=jumps.exact_quotient,
        quick=signed.divide,
        cost=1,
        derivative=slopes.quotient,
        growth=sizes.quotient,
        keeps_nonzero=True,
    ),
    Operation(
        "whole_power",
        operator.pow,
        el.whole_power,
        domains.WHOLE_POWER,
        notation="{} ** ({})",
        by_name=False,
        simplified=lambda x, exponent: _power(x, constant(exponent)),
        sympy="Pow",
        exact=ra.whole_power,
        rational=True,
        quick=signed.whole_power,
        cost=1,
        derivative=slopes.whole_power,
        line=lines.for_whole_power,
        growth=from_arguments(sizes.whole_power),
        continuous=True,
        smooth=True,
        keeps_nonzero=True,
    ),
    Operation(
        "pow",
        np.power,
        el.power,
        domains.POWER,
        arity=2,
        numpy=("power",),
        takes="a base and an exponent",
        notation="{} ** {}",
        simplified=_power,
        sympy="Pow",
        exact=ra.power,
        cost=8,
        derivative=slopes.power,
        line=lines.for_power,
        growth=from_arguments(sizes.power),
        continuous=True,
        smooth=True,
    ),
    _smooth(
        "sqrt",
        np.sqrt,
        el.sqrt,
        domains.NONNEGATIVE,
        lambda _, y: divide(_ONE, multiply(_TWO, y)),
        exact=ra.sqrt,
        quick=signed.sqrt,
        cost=1,
        line=lambda _: lines.sqrt,
        growth=from_arguments(sizes.root),
        directions=_RISES,
        curvature=-1,
        keeps_nonzero=True,
    ),
    Operation(
        "hypot",
        np.hypot,
        el.hypot,
        None,
        arity=2,
        numpy=("hypot",),
        associative=True,
        sympy=lambda sympy, a, b: sympy.sqrt(a**2 + b**2),
        exact=ra.hypot,
        derivative=slopes.length,
        growth=from_arguments(sizes.length),
        continuous=True,
        curvature=1,
    ),
)
_TRANSCENDENTAL = (
    _smooth(
        "exp",
        np.exp,
        el.exp,
        None,
        lambda _, y: y,
        exact=ra.exp,
        line=lambda _: lines.exp,
        growth=from_exponentials(lambda up, down: Sizes(REALS, up, ZERO, down)),
        directions=_RISES,
        curvature=1,
        never_zero=True,
    ),
    _smooth(
        "expm1",
        np.expm1,
        el.expm1,
        None,
        lambda x, _: call("exp", x),
        sympy=lambda sympy, x: sympy.exp(x) - 1,
        exact=ra.expm1,
        growth=through_zero(from_exponentials(partial(Sizes, REALS))),
        directions=_RISES,
        curvature=1,
    ),
    _smooth(
        "log",
        np.log,
        el.log,
        domains.POSITIVE,
        lambda x, _: over(_ONE, x),
        exact=ra.log,
        line=lambda _: lines.log,
        growth=from_arguments(sizes.logarithm),
        directions=_RISES,
        curvature=-1,
    ),
    _logarithm("log2", 2, np.log2, el.log2, ra.log2, at_most=1.45),
    _logarithm("log10", 10, np.log10, el.log10, ra.log10, at_most=0.44),
    _smooth(
        "log1p",
        np.log1p,
        el.log1p,
        domains.ABOVE_MINUS_ONE,
        lambda x, _: over(_ONE, add(_ONE, x)),
        sympy=lambda sympy, x: sympy.log(1 + x),
        exact=ra.log1p,
        growth=through_zero(sizes.logarithm_of_one_plus),
        directions=_RISES,
        curvature=-1,
    ),
    _smooth("sin", np.sin, el.sin, None, lambda x, _: call("cos", x), cost=14),
    _smooth("cos", np.cos, el.cos, None, lambda x, _: negate(call("sin", x)), cost=14, even=True),
    _smooth("tan", np.tan, el.tan, domains.TANGENT, lambda _, y: add(_ONE, square(y)), cost=8, directions=_RISES),
    _smooth(
        "asin",
        np.arcsin,
        el.asin,
        domains.WITHIN_ONE,
        lambda x, _: slopes.arcsine(x),
        numpy=("arcsin",),
        growth=through_zero(),
        directions=_RISES,
    ),
    _smooth(
        "acos",
        np.arccos,
        el.acos,
        domains.WITHIN_ONE,
        lambda x, _: negate(slopes.arcsine(x)),
        numpy=("arccos",),
        directions=_FALLS,
    ),
    _smooth(
        "atan",
        np.arctan,
        el.atan,
        None,
        lambda x, _: divide(_ONE, add(_ONE, square(x))),
        numpy=("arctan",),
        growth=through_zero(),
        directions=_RISES,
    ),
    Operation(
        "atan2",
        el.atan2_at,
        el.atan2,
        None,
        arity=2,
        numpy=("arctan2",),
        takes="two arguments, y and then x",
        sympy="atan2",
        derivative=slopes.angle,
    ),
    _smooth(
        "sinh",
        np.sinh,
        el.sinh,
        None,
        lambda x, _: call("cosh", x),
        growth=through_zero(from_exponentials(partial(Sizes, REALS))),
        directions=_RISES,
    ),
    _smooth(
        "cosh",
        np.cosh,
        el.cosh,
        None,
        lambda x, _: call("sinh", x),
        exact=ra.cosh,
        growth=from_exponentials(lambda up, down: Sizes(REALS, up | down)),
        curvature=1,
        even=True,
    ),
    _smooth(
        "tanh",
        np.tanh,
        el.tanh,
        None,
        lambda _, y: call("max", _ZERO, subtract(_ONE, square(y))),
        growth=through_zero(),
        directions=_RISES,
    ),
    _smooth(
        "asinh",
        np.arcsinh,
        el.asinh,
        None,
        lambda x, _: call("pow", add(_ONE, square(x)), constant(Fraction(-1, 2))),
        numpy=("arcsinh",),
        growth=through_zero(from_arguments(sizes.logarithmic)),
        directions=_RISES,
    ),
    _smooth("erf", el.erf_at, el.erf, None, lambda x, _: slopes.bell(x), growth=through_zero(), directions=_RISES),
    _smooth("erfc", el.erfc_at, el.erfc, None, lambda x, _: negate(slopes.bell(x)), exact=ra.erfc, directions=_FALLS),
)
_PIECEWISE = (
    Operation(
        "abs",
        np.abs,
        el.absolute,
        None,
        numpy=("absolute", "fabs"),
        sympy="Abs",
        exact=ra.absolute,
        rational=True,
        derivative=chain(lambda x, _: slopes.sign(x)),
        line=lambda _: lines.absolute,
        growth=from_arguments(lambda x: Sizes(REALS, x.size, ZERO, x.inverse)),
        continuous=True,
        curvature=1,
        even=True,
        keeps_multiples=True,
    ),
    _extreme(
        "min",
        np.minimum,
        el.minimum,
        synonyms=("pmin",),
        numpy=("minimum", "fmin"),
        exact=ra.minimum,
        derivative=lambda node, da, db: call("pick", subtract(*node.args), db, da),
        growth=from_arguments(sizes.minimum),
        curvature=-1,
    ),
    _extreme(
        "max",
        np.maximum,
        el.maximum,
        synonyms=("pmax",),
        numpy=("maximum", "fmax"),
        exact=ra.maximum,
        derivative=lambda node, da, db: call("pick", subtract(*node.args), da, db),
        growth=from_arguments(sizes.maximum),
        curvature=1,
    ),
    _steps(
        "floor",
        np.floor,
        math.floor,
        sympy="floor",
        growth=from_arguments(lambda x: Sizes(REALS, x.above, x.below + 1)),
    ),
    _steps(
        "ceil",
        np.ceil,
        math.ceil,
        synonyms=("ceiling",),
        sympy="ceiling",
        growth=from_arguments(lambda x: Sizes(REALS, x.above + 1, x.below)),
    ),
    _steps("sign", np.sign, jumps.sign_of, bounded=True, synonyms=("sgn",), sympy="sign"),
    _comparison(
        "lt",
        "<",
        operator.lt,
        jumps.less,
        sympy=lambda sympy, a, b: sympy.Heaviside(b - a, 0),
        derivative=slopes.less,
        directions=(-1, 1),
    ),
    _comparison(
        "le",
        "<=",
        operator.le,
        jumps.at_most,
        sympy=lambda sympy, a, b: sympy.Heaviside(b - a, 1),
        derivative=slopes.less,
        directions=(-1, 1),
    ),
    _comparison("eq", "==", operator.eq, jumps.equal, sympy="KroneckerDelta", derivative=slopes.equal),
    Operation(
        "where",
        jumps.where_point,
        jumps.where,
        None,
        arity=3,
        synonyms=("if", "ifelse", "if_else"),
        takes="a condition and two values, as in where(x > 0, a, b)",
        simplified=conditions.where,
        exact=jumps.where_span,
        rational=True,
        derivative=slopes.branches,
        growth=from_arguments(sizes.either),
    ),
)
_INTERNAL = (
    # These occur only in stages: see `stable.py` and `branches.py`.
    _internal(
        "logaddexp", np.logaddexp, el.logaddexp, ra.logaddexp, arity=2, derivative=slopes.log_of_sum, continuous=True
    ),
    _internal(
        "sure_log",
        np.log,
        el.log,
        ra.log,
        derivative=chain(lambda x, _: over(_ONE, x)),
        growth=from_arguments(sizes.logarithm),
        continuous=True,
    ),
    _internal(
        "sure_reciprocal",
        np.reciprocal,
        intervals.Interval.reciprocal,
        Span.reciprocal,
        derivative=chain(lambda _, y: negate(square(y))),
        growth=from_arguments(sizes.reciprocal),
        continuous=True,
    ),
    # These occur only in derivatives. The slope of a step, and a slope that is not known:
    _internal("steepness", np.zeros_like, jumps.steepness, jumps.steepness_span, line=lines.for_jump),
    _internal(
        "any_slope",
        np.zeros_like,
        lambda x: intervals.REALS.spread(np.shape(x.lo)),
        lambda _: REALS,
        line=lines.for_jump,
    ),
    # A branch by the sign of the first argument. It counts as continuous, since a slope needs no exact sums.
    _internal(
        "pick",
        lambda sign, plus, minus: np.where(sign >= 0, plus, minus),
        jumps.pick,
        jumps.pick_span,
        arity=3,
        line=lines.for_jump,
        continuous=True,
    ),
    # Two forms of one expression.
    _internal(
        "both",
        lambda a, _: a,
        intervals.intersect,
        lambda a, b: Span(max(a.lo, b.lo), min(a.hi, b.hi)),
        arity=2,
        continuous=True,
    ),
)
OPERATIONS: Mapping[str, Operation] = MappingProxyType(
    {each.name: each for each in (*_ALGEBRAIC, *_TRANSCENDENTAL, *_PIECEWISE, *_INTERNAL)}
)
RATIONAL = frozenset({"input", "constant", *(name for name, each in OPERATIONS.items() if each.rational)})
