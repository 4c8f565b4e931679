"""The variance and the area of `independent` and `dependence_free`, from focal elements and from means."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from evidence.core import deadline
from evidence.core.bounds import Bounds
from evidence.core.portion import WHOLE
from evidence.core.randomset import RandomSet, offsets
from evidence.engines.scope import Scope
from evidence.formulas.terms import terms_of
from evidence.geometry.tail_bounds import is_unbounded
from evidence.inputs.averages import bounds_of
from evidence.results.expectations import Expectations, narrower
from evidence.rigorous.allowances.masses import running_error, weighted_sum_below
from evidence.rigorous.elementary import whole_power
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span
from evidence.rigorous.rounding import down, up
from evidence.search.truncating import tail_bounds_of, why_unbounded

Elements = Callable[[], RandomSet]
"""Gives the output's focal elements, which can take seconds."""
_HUGE = 1e150
_DIGITS = 1e-9
_FEW_INPUTS = 8
"""With more, a search takes long and adds little to what their stated moments give."""
_FEW_FOR_A_TREE = 4
"""A square is monotone in no input, so with more imprecise ones the tree is far behind the focal elements."""
_WIDE_OPEN = 1.5
"""A ratio of the two ends."""
_FIRST_SHARE = 0.35
"""The share of the time that is left for each step before the last."""
_CUT_MASSES = 10.0 ** -np.arange(2, 16)
"""The masses from which the envelope's own tail may be replaced by the formula's growth."""


def variance(expectations: Expectations, elements: Elements) -> Bounds:
    scope, stated = expectations.scope, None
    if (known := _of_stated_sum(scope)) is not None:
        return known
    with suppress(deadline.OutOfTimeError):
        stated = expectations.stated
        if stated is not None and stated.is_closed_form and (closed := stated.variance).hi < math.inf:
            is_one_number = closed.hi - closed.lo <= _DIGITS * closed.lo
            if is_one_number or (len(scope.slicing.varying) > _FEW_INPUTS and not scope.case.dependence):
                return bounds_of(replace(Span.of(closed), rounded=not is_one_number), expectations.guarantee)
    found = _on_cuts(expectations, elements)
    with suppress(deadline.OutOfTimeError):
        if stated is not None and (stated.is_linear or found.upper == math.inf):
            other = stated.variance
            found = narrower(found, float(other.lo), float(other.hi))
    if found.upper == math.inf and not found.notes and deadline.left() > 0:
        with suppress(deadline.OutOfTimeError):
            squared = expectations.of_square(0.0).scope if scope.formula else scope
            return replace(found, notes=(why_unbounded(squared, "variance", [1]),))
    return found


def _of_stated_sum(scope: Scope) -> Bounds | None:
    """A weighted sum of independent inputs with stated variances, in exact arithmetic."""
    if scope.formula is None or not scope.case.proved or scope.exact:
        return None
    terms = {term: weight for term, weight in terms_of(scope.formula.root).items() if term.op != "constant"}
    if any(term.op != "input" for term in terms) or len({scope.groups[term.value] for term in terms}) < len(terms):
        return None
    total = Span(Fraction(0), Fraction(0))
    for term, weight in terms.items():
        if (own := scope.case.inputs[term.value].stated.variance) is None or own.rounded or own.hi == math.inf:
            return None
        total += own * Span(weight**2, weight**2)
    return bounds_of(total, "exact")


def _on_cuts(expectations: Expectations, elements: Elements) -> Bounds:
    scope = expectations.scope
    if scope.unrestricted and scope.precise and not scope.settled:
        return _of_precise(expectations, elements)
    with deadline.limited(deadline.left() * (_FIRST_SHARE if scope.formula else 1)):
        listed = elements()
    found = Bounds(*listed.variance(), expectations.guarantee)
    is_listed = scope.settled and not scope.free and len(listed) == math.prod(scope.slicing.least)
    if scope.formula is None or ((is_listed or not scope.unrestricted) and found.upper < math.inf):
        return found
    found = replace(found, upper=min(found.upper, _greatest_square(expectations, listed)))
    if not scope.free and len(scope.slicing.varying) > _FEW_FOR_A_TREE and found.upper < math.inf:
        return found
    other = expectations.variance(None if scope.free else _centre(listed))
    # The least variance rests on the focal elements, so the search for the square's mean says nothing of its slack.
    return replace(narrower(other, *found), _attain=None)


def _of_precise(expectations: Expectations, elements: Elements) -> Bounds:
    """Where a tangled formula leaves the mean of its square wide open, the output's p-box may do better."""
    found = expectations.variance()
    if expectations.scope.free or not _WIDE_OPEN * found.lower < found.upper < math.inf or deadline.left() < 0:
        return found
    listed = elements()
    lower, upper = max(found.lower, listed.variance()[0]), min(found.upper, _greatest_square(expectations, listed))
    return replace(found, lower=lower, upper=upper, _attain=(lambda: (upper, lower)) if found.attained else None)


def _greatest_square(expectations: Expectations, elements: RandomSet) -> float:
    """At least E(Y − c)² for some c. The furthest elements give way to what the formula can add on so rare an event."""
    if (centre := _centre(elements)) is None:
        return math.inf
    far = tail_bounds_of(expectations.of_square(centre).scope)
    assert far is not None
    distances = Interval.around(offsets(elements.intervals, centre, furthest=True))
    squares = whole_power(distances, 2).hi
    with suppress(deadline.OutOfTimeError):
        return -_lowest_sum(-squares, elements.masses, partial(far.on_event, 1))
    return math.inf


def _centre(elements: RandomSet) -> float | None:
    """About the mean of the distribution with the greatest variance."""
    finite = (np.abs(elements.lower) < _HUGE) & (np.abs(elements.upper) < _HUGE)
    if not finite.any():
        return None
    return RandomSet(elements.lower[finite], elements.upper[finite], elements.masses[finite]).centre(furthest=True)[0]


def area(expectations: Expectations, elements: Elements) -> float:
    """Under independence it is the distance between the ends of the mean, if stated moments are left aside."""
    scope = expectations.scope
    endless = any(is_unbounded(scope.case.inputs[name]) for name in scope.model.names)
    far, found = tail_bounds_of(scope), math.inf
    if far is None or scope.free or not endless:
        found = (listed := elements()).area()
        if far is None or found < _HUGE:
            return found
        if scope.free:
            with suppress(deadline.OutOfTimeError):
                ends = [
                    _lowest_sum(listed.intervals.signed(sign).lo, listed.masses, partial(far.in_worst_tail, -sign))
                    for sign in (1, -1)
                ]
                return float(up(-ends[0] - ends[1]))
            return found
    lower, upper = expectations.on_cuts(WHOLE, "area")
    return float(up(upper - lower))


def _lowest_sum(values: Array, masses: Array, beyond: Callable[[float], float]) -> float:
    """At most Σ mass·value, where the lowest values of any total mass m may be replaced by −`beyond`(m)."""
    order = np.argsort(values)
    values, masses = values[order], masses[order]
    before = up(np.append(0.0, np.cumsum(masses)), running_error(len(masses)))
    first = int(np.searchsorted(values, -_HUGE))
    cuts = {first, *(k for k in np.searchsorted(before, _CUT_MASSES).tolist() if k > first)}
    return max(float(down(weighted_sum_below(values[k:], masses[k:]) - beyond(float(before[k])))) for k in cuts)
