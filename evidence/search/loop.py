"""The one loop behind every question: give the next step to the engine that is closing a gap fastest for its work.

Which step comes next never depends on a tolerance or on the clock until the default is done. So the default, `tol`
and `time_limit` are different places to stop in one sequence, and asking for more cannot give less.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from evidence.core import deadline, work
from evidence.engines.engine import USUAL_PROMISE, StepOf
from evidence.search.bracket import Attempt, Bracket
from evidence.search.questions import Question

Content = Callable[[Question, Bracket], bool]
"""A stopping rule: whether one end needs no more work."""

DEFAULT_WORK = 3e6
"""After this work, about three seconds, a default question takes only the first steps of engines not yet tried."""
_IF_BLUNT = 1.5
"""An answer that is too wide to be of use gets so many times that, which still leaves room under the limit."""
_LONG_SHOT = 0.1
"""A first step that promises to leave more than this share of the doubt waits until half of the work is done."""
_FAIR_SHARE = 0.1
"""An engine that seems to be losing still gets this much of the work, in case it is only slow to start."""
_OVERDRAFT = 1.15
"""A last step may take the work this far past the allowance."""
_FASTEST_MACHINE = 4e6
"""Units of work a second. A step that could not finish in time even at this rate is not begun."""


@dataclass(frozen=True)
class _Offer:
    bracket: Bracket
    attempt: Attempt
    step: StepOf[Any]
    doubt: float
    """That of the end which it serves."""


def by_default(question: Question, end: Bracket) -> bool:
    return end.is_of_no_use or question.is_near_enough(end)


def open_first(question: Question, promise: float | None = None) -> None:
    """Take the first steps that `promise` to be sharp. Attained values are paid for only where they may be exact."""
    promise = question.sharp_promise if promise is None else promise
    may_be_exact = question.scope.settled and question.scope.unrestricted
    for bracket in (*question.ends, *question.helpers):
        for attempt in sorted(bracket.attempts, key=_promise) if bracket.wanted is None else []:
            sharp = attempt.coming is not None and attempt.coming.promise <= promise and not attempt.tried
            if sharp and not question.is_sharp() and not bracket.is_closed:
                _take(question, bracket, attempt)
                bracket.settle(lambda: not may_be_exact)


def _promise(attempt: Attempt) -> float:
    return math.inf if attempt.coming is None else attempt.coming.promise


def advance_by_default(question: Question, share: float = 1.0) -> None:
    """Go on to the default accuracy, with this share of the default work.

    An end that stays too wide to be of use under every engine is left early, so that work is left to borrow a bound.
    """

    def content(question: Question, end: Bracket) -> bool:
        return by_default(question, end) or (not question.scope.free and question.is_blunt(end) and end.has_stalled)

    if question.effort:
        advance(question, content, DEFAULT_WORK * question.effort * share)


def advance_while_blunt(question: Question) -> None:
    """An answer that the default work leaves too wide to be of use gets some more, if its meter allows."""
    allowance = _IF_BLUNT * DEFAULT_WORK
    if question.effort:
        advance(question, lambda _, end: by_default(question, end) or not question.is_blunt(end), allowance)


def advance(question: Question, content: Content, allowance: float) -> None:
    """Take steps until both ends are `content`, the work reaches the `allowance`, or no engine has a step that fits."""
    started = deadline.left()
    while offers := _offers(question, content, allowance):
        best = _best(offers, question.spent, allowance)
        _take(question, best.bracket, best.attempt)
        done = 1 - deadline.left() / started if allowance == math.inf else question.spent / allowance
        question.scope.case.progress("bounds", int(100 * min(1.0, max(0.0, done))), 100)


def _take(question: Question, bracket: Bracket, attempt: Attempt) -> None:
    deadline.check()
    work.charge(0)
    try:
        bracket.take(attempt)
    finally:
        question.gather()


def _offers(question: Question, content: Content, allowance: float) -> list[_Offer]:
    for end in question.ends:
        question.settle(end, partial(content, question, end))
    wanting = [end for end in question.ends if not content(question, end)]
    if not wanting:
        return []
    doubts = {end: question.doubt(end) for end in wanting}
    widest = max(wanting, key=lambda end: end.gap)
    served = {end: end for end in wanting}
    served |= {each: widest for each in question.helpers if each.gap * 2 * len(question.helpers) > widest.gap}
    # An engine for precise inputs bounds both ends at once, from the side of only one of them.
    served |= {
        each.partner: end
        for each, end in served.items()
        if each.partner and each.partner not in served and question.scope.precise and not question.scope.free
    }
    offers = [
        _Offer(bracket, attempt, attempt.coming, doubts[end])
        for bracket, end in served.items()
        for attempt in bracket.attempts
        if attempt.coming is not None
    ]
    return [offer for offer in offers if _fits(offer, question.spent, allowance)]


def _fits(offer: _Offer, spent: float, allowance: float) -> bool:
    cost = offer.step.cost
    if not offer.attempt.tried:
        may_help = offer.attempt.engine is None or offer.step.promise < offer.doubt
        return not offer.bracket.found or (may_help and cost <= work.left())
    can_finish = cost <= min(work.left(), _FASTEST_MACHINE * deadline.left())
    is_needed = offer.attempt.engine is None or offer.doubt > 0
    return is_needed and can_finish and spent < allowance and spent + cost <= _OVERDRAFT * allowance


def _best(offers: list[_Offer], spent: float, allowance: float) -> _Offer:
    going = [offer for offer in offers if offer.attempt.tried]
    patient = bool(going) and spent < allowance / 2
    fresh = [each for each in offers if not each.attempt.tried]
    fresh = [each for each in fresh if not patient or each.step.promise <= max(USUAL_PROMISE, _LONG_SHOT * each.doubt)]
    if fresh:
        return min(fresh, key=_rank)
    starved = [each for each in going if each.attempt.spent + each.step.cost <= _FAIR_SHARE * spent]
    return min(starved, key=lambda each: each.step.cost) if starved else max(going, key=_rate)


def _rank(offer: _Offer) -> tuple[float, float]:
    """The likeliest first step leads. Where the question is only whether a bound can help, the cheapest may tell."""
    return 0.0 if offer.bracket.wanted is None else offer.step.cost, offer.step.promise


def _rate(offer: _Offer) -> tuple[float, float]:
    """The gap that the step is expected to close for each unit of work; among equals, the nearest to closing any."""
    gap, expected = offer.bracket.gap, offer.bracket.expected_gap(offer.attempt)
    if gap == math.inf:
        return math.inf, -offer.attempt.spent
    return max(0.0, gap - expected) / max(offer.step.cost, 1.0), -expected
