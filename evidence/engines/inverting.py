"""Inverting a plausibility: one search serves both ends of every quantile.

The lower end of the p-quantile is the greatest t with Pl(Y < t) < p, and the upper end is minus the greatest t
with Pl(−Y < t) ≤ 1 − p. Whatever t passes that test is a true bound, however it was found.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction

from evidence.core import deadline
from evidence.engines.bounder import Bounder
from evidence.engines.engine import End
from evidence.geometry.table import Table
from evidence.rigorous.exact import LARGEST, Exact, float_above, from_float, is_moderate, nearest

_SOLVER_SHORTFALL = Fraction(1, 10**12)
"""A float solver may fall short by this share of a level that it reaches exactly."""
_COARSE_DENOMINATOR = 10**10
"""Two fractions with a common denominator up to this are equal, or a hundred such shortfalls apart."""


def bracket(
    value: Callable[[float], Fraction], end: End, start: float, step: float, tolerance: float, stride: float = 0.0
) -> tuple[float, float]:
    """A safe t and an unsafe t that are within the relative `tolerance` or `stride`, found outward from `start`."""
    known: dict[bool, tuple[float, float]] = {}
    t, floor, target = start, step, float(end.level)
    while len(known) < 2:
        found = value(t)
        safe = end.safe(found)
        known[safe] = t, float(found) - target
        if len(known) < 2 and t == (LARGEST if safe else -LARGEST):
            return (LARGEST, math.inf) if safe else (-math.inf, -LARGEST)
        # Steps that grow ever faster reach an infinite end in a dozen tries.
        t = max(-LARGEST, min(LARGEST, t + (step if safe else -step)))
        step = step * max(4.0, min(1e30, step / floor / 64))
    last, repeats = True, 0
    for _ in range(200):
        deadline.check()
        (low, under), (high, over) = known[True], known[False]
        far, near = max(low, high, key=abs), max(min(abs(low), abs(high)), floor)
        if high - low <= max(stride, tolerance * near) or math.nextafter(low, high) == high:
            break
        # False position, unless it has moved the same end three times.
        share = min(0.9, max(0.1, under / (under - over))) if under < 0 < over and repeats < 2 else 0.5
        if abs(far) > 1e3 * near:  # ends of such different sizes are split at their geometric mean
            t = math.copysign(math.sqrt(abs(far)) * math.sqrt(near), far)
        else:
            t = low * (1 - share) + high * share
        found = value(t)
        safe = end.safe(found)
        known[safe], last, repeats = (t, float(found) - target), safe, repeats + 1 if safe == last else 0
    return known[True][0], known[False][0]


def outer_end(bounder: Bounder, end: End, start: float, step: float, tolerance: float) -> Exact:
    """The greatest safe t that one bounder shows, to within `tolerance`, or exactly if its cells can be listed."""

    def safe(t: Exact) -> bool:
        return t == -math.inf or end.safe(bounder.upper(end.event(t)))

    if bounder.table is not None:
        return _among_cells(bounder.table, end.sign, safe)
    if (guess := bounder.reach(end.sign, end.level, False)) is not None and is_moderate(guess):
        start, step = guess, tolerance * max(abs(guess), step)
    low, high = bracket(lambda t: bounder.upper(end.event(t)), end, start, step, tolerance)
    short = [Fraction(f"{high:.{digits}g}") for digits in (9, 11)] if abs(high) < LARGEST and tolerance < 1e-9 else []
    return next((t for t in short if t > low and safe(t)), from_float(low))


def _among_cells(table: Table, sign: int, safe: Callable[[Exact], bool]) -> Exact:
    values = table.values(sign)
    if table.space.mass_error and not safe(float(values[0])):  # a copula's lightest cells are not listed
        floor = from_float(float(table.space.range.signed(sign).lo))
        return floor if safe(floor) else -math.inf
    found = from_float(float(values[max(0, bisect_left(values, True, key=lambda t: not safe(float(t))) - 1)]))
    sharper = [t for t in table.exact_ends(sign, nearest(found)) if t > found]
    return ([found, *sharper])[bisect_left(sharper, True, key=lambda t: not safe(t))]


def inner_end(bounder: Bounder, end: End, outer: Exact, step: float, tolerance: float) -> float:
    """A t that the undiscretised end is known not to exceed."""
    found = None if bounder.space.mass_error else bounder.reach(end.sign, end.level, True)
    if found is None or found == math.inf:
        start = nearest(outer) if is_moderate(outer) else 0.0
        found = bracket(lambda t: bounder.attained(end.event(t, True)), end, start, step, tolerance)[1]
    return max(found, float_above(outer))


def attains_end(bounder: Bounder, end: End, outer: Exact, step: float, exact: bool) -> bool:
    """Whether the attained plausibility already passes the level at `outer` itself, or within rounding of it."""
    near = outer
    if not is_moderate(near):
        near = -LARGEST
    elif not exact:
        near = nearest(near) + 1e-11 * max(abs(nearest(near)), step)
    reached = bounder.attained(end.event(near, True))
    if not exact and end.sign > 0 and _is_on_a_coarse_lattice(bounder, end.level):
        reached *= 1 + _SOLVER_SHORTFALL
    return not end.safe(reached)


def _is_on_a_coarse_lattice(bounder: Bounder, level: Fraction) -> bool:
    """Whether the masses are such short fractions that a plausibility this near the level must be the level itself."""
    totals = [grid.total for grid in bounder.space.grids]
    denominator = math.lcm(*totals) if bounder.certifies else math.prod(totals)
    return denominator * level.denominator <= _COARSE_DENOMINATOR
