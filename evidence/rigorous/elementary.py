"""Elementary functions of interval arrays, each enclosing its values where it is defined."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from evidence.rigorous.allowances.functions import ERFC
from evidence.rigorous.intervals import ONE, REALS, Interval, at_corners, choose
from evidence.rigorous.rounding import LIBRARY, ROUNDING, TINY, down, up

PI = Interval(np.float64(math.pi), np.nextafter(math.pi, 4))
_UNIT = Interval(-1.0, 1.0)


def _rising(function: Callable[[Any], Any], x: Interval, allowance: float = LIBRARY) -> Interval:
    with np.errstate(all="ignore"):
        return Interval(down(function(x.lo), allowance), up(function(x.hi), allowance))


def _through_origin(function: Callable[[Any], Any], x: Interval) -> Interval:
    """An odd rising function, whose value for a subnormal argument has no relative accuracy."""
    y = _rising(function, x)
    return Interval(
        np.where(x.lo >= 0, np.maximum(y.lo - TINY, 0.0), y.lo - TINY),
        np.where(x.hi <= 0, np.minimum(y.hi + TINY, 0.0), y.hi + TINY),
    )


def _nonnegative(x: Interval) -> Interval:
    return x.map(lambda end: np.maximum(end, 0.0) + 0.0)


def sqrt(x: Interval) -> Interval:
    return _rising(np.sqrt, _nonnegative(x), ROUNDING)


def exp(x: Interval) -> Interval:
    y = _rising(np.exp, x)
    return Interval(np.maximum(y.lo - TINY, 0.0), y.hi + TINY)


def log(x: Interval) -> Interval:
    return _rising(np.log, _nonnegative(x))


def log1p(x: Interval) -> Interval:
    return _through_origin(np.log1p, x.map(lambda end: np.maximum(end, -1.0)))


def log10(x: Interval) -> Interval:
    return _rising(np.log10, _nonnegative(x))


def log2(x: Interval) -> Interval:
    return _rising(np.log2, _nonnegative(x))


def expm1(x: Interval) -> Interval:
    return _through_origin(np.expm1, x).map(lambda end: np.maximum(end, -1.0))


def logaddexp(a: Interval, b: Interval) -> Interval:
    """log(exp(a) + exp(b)), as the greater of the two and a correction, so that nothing overflows."""

    def at(x: Any, y: Any) -> Interval:
        greater, lesser = Interval.at(np.maximum(x, y)), Interval.at(np.minimum(x, y))
        return greater + log1p(exp((lesser - greater).map(lambda end: np.minimum(end, 0.0))))

    return Interval(at(a.lo, b.lo).lo, at(a.hi, b.hi).hi)


def sinh(x: Interval) -> Interval:
    return _through_origin(np.sinh, x)


def asinh(x: Interval) -> Interval:
    return _through_origin(np.arcsinh, x)


def cosh(x: Interval) -> Interval:
    return _rising(np.cosh, absolute(x)).map(lambda end: np.maximum(end, 1.0))


def erf_at(x: Any) -> Any:
    from scipy import special

    return special.erf(x)


def erfc_at(x: Any) -> Any:
    from scipy import special

    return special.erfc(x)


def erf(x: Interval) -> Interval:
    return _through_origin(erf_at, x).clip(_UNIT)


def erfc(x: Interval) -> Interval:
    y = _rising(lambda end: erfc_at(-end), -x, ERFC)
    return Interval(y.lo - TINY, y.hi + TINY).clip(Interval(0.0, 2.0))


def asin(x: Interval) -> Interval:
    return _through_origin(np.arcsin, x.clip(_UNIT))


def acos(x: Interval) -> Interval:
    return _rising(lambda end: np.arccos(-end), -x.clip(_UNIT))


def atan2_at(y: Any, x: Any) -> Any:
    """The angle in (−π, π], and 0 at the origin. Adding 0 drops the sign of a zero, which real numbers lack."""
    return np.arctan2(y + 0.0, x + 0.0)


def atan2(y: Interval, x: Interval) -> Interval:
    """The extreme angles are at corners, unless the box lies across the negative x axis, where the angle jumps."""
    angles = at_corners(atan2_at, y, x)
    # A tiny angle underflows, but its sign is known.
    signs = Interval(np.where(y.lo >= 0, 0.0, -PI.hi), np.where((y.hi > 0) | (angles.hi > 0), PI.hi, 0.0))
    corners = Interval(down(angles.lo, LIBRARY) - TINY, up(angles.hi, LIBRARY) + TINY).clip(signs)
    return choose((y.lo < 0) & (y.hi >= 0) & (x.lo < 0), Interval(-PI.hi, PI.hi), corners)


def hypot(a: Interval, b: Interval) -> Interval:
    a, b = absolute(a), absolute(b)
    with np.errstate(all="ignore"):
        lo, hi = down(np.hypot(a.lo, b.lo), LIBRARY), up(np.hypot(a.hi, b.hi), LIBRARY)
    return Interval(np.maximum(lo - TINY, np.maximum(a.lo, b.lo)), hi + TINY * (hi > 0))


def atan(x: Interval) -> Interval:
    return _through_origin(np.arctan, x)


def tanh(x: Interval) -> Interval:
    return _through_origin(np.tanh, x).clip(_UNIT)


def absolute(x: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(x.lo, -x.hi), 0.0), np.maximum(-x.lo, x.hi))


def minimum(a: Interval, b: Interval) -> Interval:
    return Interval(np.minimum(a.lo, b.lo), np.minimum(a.hi, b.hi))


def maximum(a: Interval, b: Interval) -> Interval:
    return Interval(np.maximum(a.lo, b.lo), np.maximum(a.hi, b.hi))


def _may_hold(x: Interval, phase: float, period: float) -> Any:
    """Whether `x` may hold a point π·(phase + k·period), erring towards yes."""
    with np.errstate(all="ignore"):
        first, last = (x.lo / np.pi - phase) / period, (x.hi / np.pi - phase) / period
        return np.ceil(first - LIBRARY * (1 + np.abs(first))) <= last + LIBRARY * (1 + np.abs(last))


def _wave(function: Callable[[Any], Any], crest: float, x: Interval) -> Interval:
    with np.errstate(all="ignore"):
        a, b = function(x.lo), function(x.hi)
    # Away from the origin sin is never exactly 0, so a 0 needs no allowance.
    lo = np.where(_may_hold(x, crest + 1, 2), -1.0, down(np.fmin(a, b), LIBRARY))
    hi = np.where(_may_hold(x, crest, 2), 1.0, up(np.fmax(a, b), LIBRARY))
    return Interval(lo - TINY * (lo != 0), hi + TINY * (hi != 0)).clip(_UNIT)


def sin(x: Interval) -> Interval:
    return _wave(np.sin, 0.5, x)


def cos(x: Interval) -> Interval:
    return _wave(np.cos, 0.0, x)


def tan_has_pole(x: Interval) -> Any:
    return _may_hold(x, 0.5, 1)


def tan(x: Interval) -> Interval:
    # Only on the branch through the origin does the value have the sign of the argument.
    value = choose((x.lo > -1) & (x.hi < 1), _through_origin(np.tan, x), _rising(np.tan, x))
    return choose(tan_has_pole(x), REALS, value)


def whole_power(x: Interval, exponent: int) -> Interval:
    """x to a whole power, which a negative x may have."""
    if exponent < 0:
        return whole_power(x, -exponent).reciprocal()
    if exponent == 0:
        return ONE
    if exponent % 2 == 0:
        x = absolute(x)
    if exponent == 2:
        return x * x
    return _through_origin(lambda end: np.copysign(np.abs(end) ** float(exponent), end), x)


def power(base: Interval, exponent: Interval) -> Interval:
    """base ** exponent for a base of at least 0. It is monotone in each, so corners suffice."""
    base = _nonnegative(base)
    with np.errstate(all="ignore"):
        y = at_corners(np.power, base, exponent)
    return Interval(np.maximum(down(y.lo, LIBRARY) - TINY, 0.0), up(y.hi, LIBRARY) + TINY * (base.hi > 0))
