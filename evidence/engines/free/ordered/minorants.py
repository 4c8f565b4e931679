"""A *minorant* of a quantity is a distribution whose lowest α has a mean no higher than the quantity's, for every α.

That is the increasing concave order. It is kept by adding minorants in step, whatever the true dependence is. A
minorant is held as a `Tail`, so its values are rounded down and its cumulative masses up.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from evidence.core.portion import Portion
from evidence.core.randomset import Tail
from evidence.rigorous.allowances.masses import float_error
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import down, up

Rising = Callable[[Interval], Interval]


def mean_of(minorant: Tail, portion: Portion) -> float:
    """For the lowest share, a bound on the quantity's own."""
    return portion.mean_below(minorant.values, minorant.masses)


def on_steps(minorant: Tail, edges: Array) -> Tail:
    """The minorant with its least value on each of the steps that end at these levels."""
    return minorant if minorant.cumulative is edges else Tail(minorant.beyond(np.append(0.0, edges[:-1])), edges)


def in_step(minorants: Sequence[Tail], combine: Callable[[Interval, Interval], Interval] = Interval.__add__) -> Tail:
    """The minorants joined level by level, on the steps of the last, by an operation that rises with each."""
    edges = minorants[-1].cumulative
    values = (Interval.at(on_steps(minorant, edges).values) for minorant in minorants)
    return _in_order(reduce(combine, values).lo, edges)


def negated_product(minorants: Sequence[Tail]) -> Tail:
    """From minorants of −X, for each of some X ≥ 0, one of minus their product, which is greatest with all in step."""
    return in_step([at_most(each, 0.0) for each in minorants], lambda a, b: -(a * b))


def at_most(minorant: Tail, limit: float) -> Tail:
    return Tail(np.minimum(minorant.values, limit), minorant.cumulative)


def signed_product(x: tuple[Tail, Tail], y: tuple[Tail, Tail], *, centred: bool) -> Tail:
    """A minorant of X·Y from those of X and −X, and of Y and −Y.

    About any centres a and b, it is b·X + a·Y − a·b, plus a product that is below 0 only where its signs differ.
    """
    a, b = (_centre(*each) if centred else 0.0 for each in (x, y))

    def moved(pair: tuple[Tail, Tail], sign: int, centre: float) -> Tail:
        return mapped(pair[sign < 0], lambda z: z - Interval.at(sign * centre))

    def scaled(pair: tuple[Tail, Tail], factor: float) -> Tail:
        return mapped(pair[factor < 0], lambda z: z * Interval.at(abs(factor)))

    opposed = pooled([negated_product([moved(x, sign, a), moved(y, -sign, b)]) for sign in (1, -1)])
    if not centred:
        return opposed
    return mapped(in_step([opposed, scaled(x, b), scaled(y, a)]), lambda z: z - Interval.at(a) * Interval.at(b))


def _centre(minorant: Tail, negated: Tail) -> float:
    low, high = (float(np.clip(each.beyond(np.array(0.5)), -1e100, 1e100)) for each in (minorant, negated))
    return (low - high) / 2


def pooled(minorants: Sequence[Tail]) -> Tail:
    """A minorant of the least of several quantities. At worst their low values never coincide."""
    values, masses = np.concatenate([f.values for f in minorants]), np.concatenate([f.masses for f in minorants])
    found = Tail.of(values, masses)
    kept = int(np.searchsorted(found.cumulative, 1.0)) + 1
    return Tail(found.values[:kept], found.cumulative[:kept])


def mapped(minorant: Tail, concave: Rising) -> Tail:
    """A minorant of a rising concave function of the quantity."""
    return _in_order(concave(Interval.at(minorant.values)).lo, minorant.cumulative)


def by_jensen(minorant: Tail, convex: Rising, slope: Rising) -> Tail:
    """A minorant of a rising convex function h.

    With c(α) the mean of the lowest α, that of h is at least h(c). The derivative of α·h(c) is h(c) + h′(c)·(y − c)
    at the quantile y. It rises, so on each step it is least at the start.
    """
    edges, values = minorant.cumulative, minorant.values
    if not np.all(np.abs(values) < 1e290):
        return Tail(np.full(len(edges), convex(Interval.at(values[:1])).lo[0]), edges)
    terms = values * minorant.masses
    error = float_error(np.cumsum(np.abs(terms)), len(terms) + 4)
    total = np.cumsum(terms)
    means = Interval(*(np.append(values[0], (end / edges)[:-1]) for end in (total - error, total + error)))
    means = Interval(np.maximum(down(means.lo), values[0]), np.minimum(up(means.hi), values))
    tangent = convex(means) + slope(means) * (Interval.at(values) - means)
    # The derivative never falls, so what is shown for one step holds for the next.
    return Tail(np.maximum.accumulate(np.fmax(tangent.lo, convex(means).lo)), edges)


def _in_order(values: Array, cumulative: Array) -> Tail:
    """Rounding may have broken the order."""
    return Tail(np.minimum.accumulate(values[::-1])[::-1], cumulative)
