"""Taking a question through the loop: first the default, then whatever more was asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations

from evidence.core import deadline
from evidence.core.errors import UnsuitedError
from evidence.engines.engine import Engine
from evidence.engines.resolution import FINE, RESERVES
from evidence.engines.scope import Scope
from evidence.rigorous.exact import Exact
from evidence.search.engines import ENGINES
from evidence.search.goals import Goal
from evidence.search.loop import Content, advance, by_default, open_first, unfinished
from evidence.search.proving import borrowed_proof
from evidence.search.questions import DEFAULT_SHARE, Question

DEFAULT_WORK = 3e6
"""The work that a question gets by default: about three seconds."""
MOST_WORK = 150e6
"""The work that a tolerance gets if there is no time limit: two or three minutes."""
_RANKING_WORK = 3e5
_FULL_QUESTIONS = 4
"""More questions than this, asked at once, share the default work of this many."""
_RESERVE_TIME = 0.25
"""The share of a time limit that may go on a first, coarse answer."""
_REMEMBERED = 512
_MOST_STATEMENTS = 3
"""With more statements of dependence than this, only the problem with none is tried as well."""

Pose = Callable[["Search"], Question]
"""Puts one question to a search. The same is put to the searches of related problems."""


@dataclass(frozen=True)
class More:
    """What is wanted beyond the default, and the most work that it may take."""

    content: Content
    allowance: float


@dataclass(frozen=True)
class Answer:
    question: Question
    out_of_time: bool
    could_go_on: bool
    """Whether more work might have narrowed it."""


class Search:
    """The engines of one problem under one method."""

    def __init__(self, scope: Scope, work: float | None = None) -> None:
        self.scope = scope
        self._work = work or (DEFAULT_WORK if scope.resolution is FINE else _RANKING_WORK)
        self._looser: dict[tuple[int, ...], Search | None] = {}
        self.found: dict[Goal, Exact] = {}
        """The bounds of the last questions."""
        self.lender: Search | None = None
        """Under independence, a dependence-free search of the same problem that is asked the same things first."""

    @cached_property
    def engines(self) -> list[Engine]:
        return [engine for kind in ENGINES if (engine := kind(self.scope)).applies()]

    def require_an_engine(self) -> None:
        """Refuse now a problem that no engine can take."""
        refusal = None
        for engine in sorted(self.engines, key=lambda each: each.slow_to_ready):
            try:
                if engine.is_ready():
                    return
            except UnsuitedError as error:
                refusal = refusal or error
        raise refusal or self.scope.layouts.refusal()

    def answer(
        self, poses: Sequence[Pose], more: More | None = None, *, sketch: bool = False, among: int = 1
    ) -> list[Answer]:
        """Some questions within one deadline. Each gets its quick steps before any gets its slow ones.

        They share the default work as if they were `among` so many, if that is more.
        """
        questions = [pose(self) for pose in poses]
        reserves, opened = self._reserves(poses), 0
        with suppress(deadline.OutOfTimeError):
            for question in questions:
                self._borrow_first(question, poses[opened])
                open_first(question, math.inf if sketch else DEFAULT_SHARE)
                opened += 1
                self._report(opened, len(poses))
        answers, share = [], min(1.0, _FULL_QUESTIONS / max(among, len(poses)))
        for number, (question, pose) in enumerate(zip(questions, poses, strict=True)):
            late = number >= opened
            try:
                with deadline.limited(deadline.left() / (len(poses) - number)):
                    if not late and not sketch:
                        self._pursue(question, pose, more, share)
                    late |= deadline.left() < 0
            except deadline.OutOfTimeError:
                late = True
            for rough in reserves[number] if late else ():
                _adopt(question, rough)
            answers.append(Answer(question, late, late or unfinished(question)))
            question.close()
            if not late and not sketch and len(self.found) < _REMEMBERED:
                self.found |= {end.goal: end.outer for end in question.ends}
            self._report(number + 1, len(poses))
        return answers

    def _report(self, done: int, total: int) -> None:
        if total > 1:
            self.scope.case.progress("thresholds", done, total)

    def _pursue(self, question: Question, pose: Pose, more: More | None, share: float) -> None:
        self.by_default(question, share)
        self._borrow_last(question, pose, share)
        if more is not None:
            advance(question, more.content, more.allowance)

    def by_default(self, question: Question, share: float = 1.0) -> None:
        """With `n`, `exact` or a simulator, the default is the first slices and no more."""
        if self.scope.unrestricted:
            advance(question, by_default, self._work * share)

    def _reserves(self, poses: Sequence[Pose]) -> list[list[Question]]:
        """Coarse answers, which are used only if time runs out. They leave the sequence of steps as it is."""
        found: list[list[Question]] = [[] for _ in poses]
        if deadline.left() == math.inf or not self._coarse:
            return found
        with suppress(deadline.OutOfTimeError), deadline.limited(_RESERVE_TIME * deadline.left()):
            for search in self._coarse:
                for pose, kept in zip(poses, found, strict=True):
                    kept.append(pose(search))
                    open_first(kept[-1])
        return found

    @cached_property
    def _coarse(self) -> list[Search]:
        scope = self.scope
        if not scope.slicing.sliceable:  # nothing to coarsen, but floats are quicker than fractions
            return [Search(replace(scope, exact=False, resolution=RESERVES[0]))] * scope.exact
        return [Search(replace(scope, n=None, exact=False, textbook=False, resolution=each)) for each in RESERVES]

    # Knowledge costs resolution, so a bound that assumes less can be the tighter one. It is true here too.

    def _with_statements(self, kept: tuple[int, ...]) -> Search | None:
        """The dependence-free search that knows only these statements."""
        scope = self.scope
        if kept not in self._looser:
            self._looser[kept] = None
            with suppress(UnsuitedError):
                case = scope.case.varied(dependence=[scope.case.dependence[i] for i in kept])
                free = replace(Scope.dependence_free(case, scope.n), resolution=scope.resolution)
                self._looser[kept] = Search(free, self._work)
        return self._looser[kept]

    def _borrow_first(self, question: Question, pose: Pose) -> None:
        """Under unknown dependence, the bound that ignores all statements."""
        scope = self.scope
        if scope.free and scope.case.dependence and scope.formula and not (scope.exact or scope.textbook):
            self._borrow(question, pose, (), 0.0)

    def _borrow_last(self, question: Question, pose: Pose, share: float) -> None:
        """Where a gap is left, the bounds that ignore some statements, or independence."""
        scope, count = self.scope, len(self.scope.case.dependence)
        if not scope.unrestricted:
            return
        if self.lender is not None and all(end.goal in self.lender.found for end in question.ends):
            for end in question.ends:
                end.bound(self.lender.found[end.goal])
            return
        sizes = range(count + (not scope.free)) if count <= _MOST_STATEMENTS else [0] + [count] * (not scope.free)
        for kept in (kept for size in sizes for kept in combinations(range(count), size)):
            if scope.constraints or not all(by_default(question, end) for end in question.ends):
                self._borrow(question, pose, kept, share)

    def _borrow(self, question: Question, pose: Pose, kept: tuple[int, ...], share: float) -> None:
        if (search := self._with_statements(kept)) is None:
            return
        other = pose(search)
        for theirs, ours in zip(other.ends, question.ends, strict=True):
            theirs.wanted = ours.outer if ours.found else None
        try:
            open_first(other)
            if share:
                search.by_default(other, share)
        finally:
            for theirs, ours in zip(other.ends, question.ends, strict=True):
                if theirs.tighter(theirs.outer, ours.outer) != ours.outer:
                    proof = theirs.proof and partial(borrowed_proof, self.scope, self.engines, kept, theirs.proof)
                    ours.bound(theirs.outer, proof)
            other.close()


def _adopt(question: Question, rough: Question) -> None:
    for ours, theirs in zip(question.ends, rough.ends, strict=True):
        ours.bound(theirs.outer, theirs.proof)
