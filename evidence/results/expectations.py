"""Means and expected shortfalls of `independent` and `dependence_free`: posing them, and wording the answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from evidence.core import deadline, work
from evidence.core.bounds import Bounds, Guarantee
from evidence.core.errors import warn
from evidence.core.portion import WHOLE, Portion
from evidence.engines.scope import Scope
from evidence.formulas.node import Node, constant, power, subtract
from evidence.formulas.terms import summands
from evidence.results.stated_moments import StatedMoments, outward
from evidence.results.width import why_wide
from evidence.rigorous import elementary
from evidence.rigorous.exact import decimal_above, decimal_below, from_float, is_moderate
from evidence.rigorous.intervals import Interval
from evidence.search.bracket import Bracket
from evidence.search.loop import by_default
from evidence.search.means import Allowance, Mean
from evidence.search.output import OutputSummary
from evidence.search.questions import AFTERTHOUGHT, Question
from evidence.search.search import Answer, More, Search, side_task
from evidence.search.stated import with_stated_means
from evidence.search.stopping import Accuracy
from evidence.search.truncating import ClippedProblem, clipped_problem, why_unbounded

_TIME_FOR_MEAN = 0.35
"""The share of a variance's time that its mean gets."""
_VAGUE_MEAN = 0.3
"""Where the mean is open by this share of the output's spread, the least square says nothing of the variance."""
_WIDE = 10
"""A gap of so many times the default accuracy is worth the second or two that an envelope takes."""
_HUGE = 1e150
"""Past this, a square overflows."""
_TRUNCATING_WORK = 2e6
"""The most work on bounding the far tails. It is more than other side tasks get, as the mean is infinite without."""


@dataclass(frozen=True)
class Expectations:
    """`missed` words a tolerance that was not met. `guarantee` is the label of an answer that is not exact."""

    scope: Scope
    accuracy: Accuracy
    missed: Callable[[Answer], str | None]
    guarantee: Guarantee

    def of_part(self, root: Node) -> Expectations:
        """The same for another formula of the same inputs, which is defined wherever the model is."""
        case, formula = self.scope.case, self.scope.formula
        assert formula is not None
        case = replace(case, models={case.outputs[0]: formula.part(root)})
        return replace(self, scope=replace(self.scope, case=case))

    def of_square(self, centre: float) -> Expectations:
        """The same for (Y − centre)²."""
        assert self.scope.formula is not None
        return self.of_part(power(subtract(self.scope.formula.root, constant(Fraction(centre))), constant(2)))

    @property
    def stated(self) -> StatedMoments | None:
        return StatedMoments.of(self.scope, lambda x: self.of_part(x).mean(), lambda x: self.of_part(x).variance())

    def mean(self, what: str = "mean", *, only_upper: bool = False) -> Bounds:
        scope, attains = self.scope, True
        with side_task(scope):
            scope, attains = with_stated_means(scope)
        found = replace(self, scope=scope).on_cuts(WHOLE, what, only_upper=only_upper)
        return self._narrowed(found if attains else replace(found, _attain=None), WHOLE)

    def variance(self, centre: float | None = None) -> Bounds:
        """For any centre c it is E(Y − c)² − (E Y − c)², and (Y − c)² is a formula like any other."""
        scope = self.scope
        assert scope.formula is not None
        with deadline.limited(deadline.left() * _TIME_FOR_MEAN):
            # The mean's error enters only as its square, so the default accuracy is enough.
            mean = outward(replace(self, accuracy=Accuracy(), missed=lambda _: None).mean())
        if not max(-mean.lo, mean.hi) < _HUGE:
            return Bounds(0.0, math.inf, self.guarantee)
        centre = float(mean.lo / 2 + mean.hi / 2) if centre is None else centre
        vague = scope.free and not scope.settled and mean.hi - mean.lo > _VAGUE_MEAN * scope.spread.width
        moment = self.of_square(centre).mean("variance", only_upper=vague)
        found = outward(moment) - elementary.whole_power(mean - Interval.at(centre), 2)
        lower, upper = decimal_below(from_float(max(0.0, found.lo))), decimal_above(from_float(found.hi))
        one_number = not scope.free and all(scope.case.inputs[name].one_valued for name in scope.formula.names)
        # A note on width is about the square's mean, which is the variance only if that is one number.
        notes = moment.notes if one_number or upper == math.inf or self.accuracy.asked else ()
        return Bounds(
            lower, upper, self.guarantee, notes=notes, _attain=(lambda: (upper, lower)) if one_number else None
        )

    def shortfalls(self, portions: Sequence[Portion]) -> list[Bounds]:
        found = []
        for number, portion in enumerate(portions):
            with deadline.limited(deadline.left() / (len(portions) - number)):
                whole = portion.share == 1
                found.append(
                    self.mean() if whole else self._narrowed(self.on_cuts(portion, "expected shortfall"), portion)
                )
            self.scope.case.progress("levels", number + 1, len(portions))
        return found

    def _narrowed(self, found: Bounds, portion: Portion) -> Bounds:
        """Stated moments can bound what the cuts alone do not. How near those bounds come is not known."""
        with suppress(deadline.OutOfTimeError):
            stated, unbounded = self.stated, not all(map(is_moderate, found))
            if stated is not None and (unbounded or (portion.share < 1 and stated.is_linear)):
                other = stated.mean_of(portion)
                better = narrower(found, float(other.lo), float(other.hi))
                # What is stated of a precise input is no news, so the attained values are still attained.
                return replace(better, _attain=lambda: found.attained) if stated.are_precise else better
        return found

    def on_cuts(self, portion: Portion, what: str, *, only_upper: bool = False) -> Bounds:
        """Over all distributions within the cuts, whatever moments were stated. `only_upper` is for a square."""
        problem = ClippedProblem(self.scope)
        with side_task(self.scope, _TRUNCATING_WORK):
            problem = clipped_problem(self.scope, portion)
        search = Search(problem.scope)
        tails = (Allowance(math.inf, least=0.0), problem.tails[1]) if only_upper else problem.tails
        (answer,) = search.answer([partial(_mean, portion, tails)], self._more())
        ends = answer.question.ends
        sought = [end for end, own in zip(ends, tails, strict=True) if own.outer < math.inf]
        unanswered = not all(end.found or is_moderate(end.outer) for end in sought)
        if (unanswered or _may_gain_from_envelope(answer.question, portion, sought)) and not answer.out_of_time:
            with suppress(deadline.OutOfTimeError), work.resumed(answer.question.meter):
                for end, sign, value in zip(ends, (1, -1), OutputSummary(search).pbox.shortfall(portion), strict=True):
                    end.bound(from_float(sign * value))
        return self._bounds(answer, what)

    def _more(self) -> More | None:
        more = self.accuracy.more(self.scope.unrestricted)

        def content(question: Question, end: Bracket) -> bool:
            assert more is not None and isinstance(question, Mean)
            return more.content(question, end) or question.is_up_to_tails(end)

        return more and More(content, more.allowance)

    def _bounds(self, answer: Answer, what: str) -> Bounds:
        question, spare = answer.question, max(deadline.left(), AFTERTHOUGHT)
        scope = question.scope

        (lower, upper), guarantee = question.bounds, self.guarantee
        unbounded = [sign for sign, end in ((-1, lower), (1, upper)) if not is_moderate(end)]
        if not unbounded and scope.case.can_be_exact:
            question.settle_within(spare)
            guarantee = "exact" if question.is_sharp() else guarantee
        notes = self._notes(answer, what, unbounded)
        lower, upper = (lower, upper) if scope.exact else (decimal_below(lower), decimal_above(upper))
        return Bounds(lower, upper, guarantee, notes=notes, _attain=partial(question.inner_values, spare))

    def _notes(self, answer: Answer, what: str, unbounded: list[int]) -> tuple[str, ...]:
        question, notes = answer.question, []
        if unbounded and not answer.out_of_time:
            with side_task(self.scope), deadline.extended(AFTERTHOUGHT):
                return (why_unbounded(self.scope, what, unbounded),)
        if missed := self.missed(answer):
            warn(missed)
            notes.append(missed)
        if (answer.out_of_time or not all(by_default(question, end) for end in question.ends)) and (
            why := why_wide(answer)
        ):
            notes.append(why)
        return tuple(notes)


def _may_gain_from_envelope(question: Question, portion: Portion, sought: Sequence[Bracket]) -> bool:
    """Under unknown dependence, the best end of a shortfall is often near the mean of the best quantiles."""
    scope, best = question.scope, question.ends[not portion.top]
    is_wide = best in sought and best.gap > _WIDE * question.default_gap(best)
    if not (scope.free and scope.unrestricted and scope.formula and portion.share < 1 and is_wide):
        return False
    # A sum, and any formula of two inputs, has a better bound already.
    return len(scope.slicing.varying) > 2 and any(len(term.uses) > 1 for term in summands(scope.formula.root))


def _mean(portion: Portion, tails: Sequence[Allowance], search: Search) -> Question:
    return Mean(search.scope, search.engines, portion, tails)


def narrower(found: Bounds, lower: float, upper: float) -> Bounds:
    """Bounds joined with others on the same number, of which no attained values are known."""
    lower, upper = decimal_below(from_float(lower)), decimal_above(from_float(upper))
    if not (lower > found.lower or upper < found.upper):
        return found
    lower, upper = max(lower, found.lower), min(upper, found.upper)
    kept = () if math.isfinite(upper - lower) else found.notes
    return Bounds(lower, upper, "estimate" if found.guarantee == "estimate" else "enclosure", notes=kept)
