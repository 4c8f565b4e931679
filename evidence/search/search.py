"""Taking a question through the loop: first the default, then whatever more was asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations
from typing import Any

from evidence.core import deadline, work
from evidence.core.errors import UnsuitedError
from evidence.engines.engine import Engine, applying
from evidence.engines.resolution import FINE, RESERVES
from evidence.engines.scope import Scope
from evidence.search.engines import ENGINES
from evidence.search.goals import Goal
from evidence.search.kept_envelopes import KeptEnvelopes
from evidence.search.loop import Content, advance, advance_by_default, advance_while_blunt, by_default, open_first
from evidence.search.proving import borrowed_proof
from evidence.search.questions import Question

WORK_LIMIT = 6.5e6
"""A default question is stopped at this work, whatever it is doing. With its side tasks, that is under ten seconds."""
SIDE_WORK = 7e5
"""The limit of each side task: looking for a refusal, weighing undefined cells, and a last, coarse answer."""
_WORK_TO_BEAT_NARROW = 2e6
"""A dependence-free bound beats a narrow independent one only where dependence hardly matters, and is then quick."""
_ROUGH_SHARE = 0.1
"""The share of the default work that a question on coarser slices gets, as for a ranking."""
_FULL_QUESTIONS = 4
"""More questions than this, asked at once, share the default work of this many."""
_RESERVE_TIME = 0.25
"""The share of a time limit that may go on a first, coarse answer."""
_REMEMBERED = 512
"""The most goals whose bounds are kept for other searches to borrow."""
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


@contextmanager
def side_task(scope: Scope, limit: float = SIDE_WORK) -> Iterator[work.Meter]:
    """Around work that an answer can do without. It is left at the deadline, or at a limit of its own."""
    with suppress(deadline.OutOfTimeError), work.metered(limit if scope.is_open else math.inf) as meter:
        yield meter


class Search:
    """The engines of one problem under one method.

    Under independence, `free` may be a dependence-free search of the same problem, whose work then need not be redone.
    """

    def __init__(self, scope: Scope, free: Search | None = None) -> None:
        self.scope, self._free = scope, free
        self._looser: dict[tuple[int, ...], Search | None] = {}
        self.found: dict[Goal, Any] = {}
        """The bounds of the last questions."""

    @cached_property
    def engines(self) -> list[Engine]:
        return applying(ENGINES, self.scope)

    @cached_property
    def plot_engines(self) -> list[KeptEnvelopes]:
        """The same for plots, each of which reads the same envelopes."""
        return list(map(KeptEnvelopes, self.engines))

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

        They share the default work as if they were `among` so many, if that is more. A `sketch` gets only first steps.
        """
        questions = [pose(self) for pose in poses]
        share = 0.0 if sketch else min(1.0, _FULL_QUESTIONS / max(among, len(poses)))
        share *= 1.0 if self.scope.resolution is FINE else _ROUGH_SHARE
        reserves, opened = self._reserves(poses), 0
        with suppress(deadline.OutOfTimeError):
            for question, pose in zip(questions, poses, strict=True):
                self._open(question, pose, math.inf if sketch else None)
                opened += 1
                self._report(opened, len(poses))
        answers = []
        for number, (question, pose) in enumerate(zip(questions, poses, strict=True)):
            late = True
            with suppress(deadline.OutOfTimeError), deadline.limited(deadline.left() / (len(poses) - number)):
                if number < opened and not sketch:
                    self._by_default(question, pose, share)
                    _go_on(question, more)
                late = number >= opened or deadline.left() < 0
            for rough in reserves[number] if late else ():
                _adopt(question, rough)
            answers.append(Answer(question, late, late or question.can_go_on))
            question.close()
            if not late and not sketch and len(self.found) < _REMEMBERED:
                self.found |= {end.goal: end.outer for end in question.ends}
            self._report(number + 1, len(poses))
        return answers

    def _report(self, done: int, total: int) -> None:
        if total > 1:
            self.scope.case.progress("thresholds", done, total)

    @property
    def _work_limit(self) -> float:
        """Slices, fractions and runs that the user asked for take as long as they take.

        That no statement widens a bound takes the question under each subset of them. Two such fit in one limit.
        """
        count = len(self.scope.case.dependence)
        pairs = 2 ** (count - 1) if self.scope.free and 1 < count <= _MOST_STATEMENTS else 1
        return pairs * WORK_LIMIT if self.scope.unrestricted else math.inf

    def _open(self, question: Question, pose: Pose, promise: float | None) -> None:
        question.meter.limit = self._work_limit
        if self._has_statements_to_ignore:
            with work.resumed(question.meter):
                self._borrow(question, pose, (), 0.0)
        with work.resumed(question.meter):
            open_first(question, promise)

    def _by_default(self, question: Question, pose: Pose, share: float) -> None:
        with work.resumed(question.meter):
            if self._has_statements_to_ignore:
                self._borrow(question, pose, (), share)
            advance_by_default(question, share)
            self._borrow_last(question, pose, share)
            if share == 1:
                advance_while_blunt(question)
        if any(end.overran and not end.found for end in question.ends):
            with work.metered(SIDE_WORK):
                for search in self._coarse:
                    open_first(rough := pose(search))
                    _adopt(question, rough)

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

    @property
    def _has_statements_to_ignore(self) -> bool:
        scope = self.scope
        return bool(scope.free and scope.case.dependence and scope.formula and not (scope.exact or scope.textbook))

    def _with_statements(self, kept: tuple[int, ...]) -> Search | None:
        """The dependence-free search that knows only these statements."""
        scope = self.scope
        if kept not in self._looser:
            self._looser[kept] = None
            with suppress(UnsuitedError):
                case = scope.case.varied(dependence=[scope.case.dependence[i] for i in kept])
                self._looser[kept] = Search(replace(Scope.dependence_free(case, scope.n), resolution=scope.resolution))
        return self._looser[kept]

    def _subsets(self) -> Iterator[tuple[int, ...]]:
        """The sets of statements, other than this search's own and those borrowed from before its default."""
        count, free = len(self.scope.case.dependence), self.scope.free
        if count <= _MOST_STATEMENTS:
            sizes = list(range(1, count) if free else range(count + 1))
        else:
            sizes = [] if free else [0, count]
        return (kept for size in sizes for kept in combinations(range(count), size))

    def _borrow_last(self, question: Question, pose: Pose, share: float) -> None:
        """Where a gap is left, the bounds that ignore some statements, or independence."""
        if not self.scope.unrestricted:
            return
        if self._free is not None and all(end.goal in self._free.found for end in question.ends):
            for end in question.ends:
                end.bound(self._free.found[end.goal])
            return
        is_narrow = not self.scope.free and not any(map(question.is_blunt, question.ends))
        with work.metered(_WORK_TO_BEAT_NARROW if is_narrow else math.inf):
            for kept in self._subsets():
                if self.scope.constraints or not all(by_default(question, end) for end in question.ends):
                    self._borrow(question, pose, kept, share, only_if_better=True)

    def _borrow(
        self, question: Question, pose: Pose, kept: tuple[int, ...], share: float, *, only_if_better: bool = False
    ) -> None:
        if (search := self._with_statements(kept)) is None:
            return
        other = pose(search)
        for theirs, ours in zip(other.ends, question.ends, strict=True):
            if only_if_better and ours.found and theirs.wanted is None:
                theirs.wanted = question.worth_beating(ours)
        try:
            open_first(other)
            if share:
                advance_by_default(other, share)
            if share == 1:
                advance_while_blunt(other)
        finally:
            for theirs, ours in zip(other.ends, question.ends, strict=True):
                if ours.would_gain_from(theirs.outer):
                    proof = theirs.proof and partial(borrowed_proof, self.scope, self.engines, kept, theirs.proof)
                    ours.bound(theirs.outer, proof)
            other.close()


def _go_on(question: Question, more: More | None) -> None:
    if more is None:
        return
    for part, sharing in question.parts():
        deadline.check()
        for bracket in (*part.ends, *part.helpers):
            bracket.restart_overrun()
        with suppress(deadline.OutOfTimeError), deadline.limited(deadline.left() / sharing):
            advance(part, more.content, more.allowance)


def _adopt(question: Question, rough: Question) -> None:
    for ours, theirs in zip(question.ends, rough.ends, strict=True):
        ours.bound(theirs.outer, theirs.proof)
