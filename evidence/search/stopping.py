"""The rules for going on past the default, and what to tell a user when one was not met."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from evidence.core.numbers import positive, text
from evidence.search.bracket import Bracket
from evidence.search.loop import DEFAULT_WORK, by_default
from evidence.search.questions import Question
from evidence.search.search import Answer, More

MOST_WORK = 150e6
"""The work that a tolerance gets if there is no time limit: two or three minutes."""
_DECISION_WORK = 3 * DEFAULT_WORK
"""The most work, in all, that a decision gets by default."""


@dataclass(frozen=True)
class Accuracy:
    """What the user asked for."""

    tol: float | None = None
    rtol: float | None = None
    time_limit: float | None = None

    @staticmethod
    def of(settings: Mapping[str, Any]) -> Accuracy:
        keys = ("tol", "rtol", "time_limit")
        return Accuracy(*(None if settings.get(key) is None else positive(settings[key], key) for key in keys))

    @property
    def asked(self) -> bool:
        return self.tol is not None or self.rtol is not None

    def is_met(self, question: Question, end: Bracket) -> bool:
        pairs = zip(question.errors(end), (self.tol, self.rtol), strict=True)
        return all(limit is None or error <= limit for error, limit in pairs) or question.default_gap(end) == math.inf

    def is_met_by(self, question: Question) -> bool:
        return all(self.is_met(question, end) for end in question.ends)

    def more(self, unrestricted: bool) -> More | None:
        """A time limit takes the place of the limit on work. Alone, it is spent on reaching the default accuracy."""
        if self.asked:
            return More(self.is_met, math.inf if self.time_limit else MOST_WORK)
        return More(by_default, math.inf) if self.time_limit and unrestricted else None

    def until_decided(self, limit: Fraction) -> More:
        """Go on while only the computation keeps an end of a probability on both sides of `limit`."""

        def content(question: Question, end: Bracket) -> bool:
            (lower, upper), (low, high) = question.bounds, question.attained
            in_doubt = low > limit if end is question.ends[0] else high <= limit
            return self.is_met(question, end) and not (lower <= limit < upper and in_doubt)

        return More(content, math.inf if self.time_limit else MOST_WORK if self.asked else _DECISION_WORK)

    def missed(self, answer: Answer, cause: str | None = None) -> str | None:
        question = answer.question
        if not self.asked or self.is_met_by(question):
            return None
        absolute, relative = map(max, zip(*map(question.errors, question.ends), strict=True))
        by_tol = self.tol is not None and absolute > self.tol
        asked = f"tolerance {self.tol:g}" if by_tol else f"relative tolerance {self.rtol:g}"
        if cause:
            why = cause
        elif answer.out_of_time:
            why = "time ran out"
        elif not answer.could_go_on:
            why = "finer slices would not fit or did not help"
        else:
            why = "the next step would take too long" if self.time_limit else "give a time_limit to work for longer"
        reached = text(absolute if by_tol else relative, 1, 2)
        return f"The {asked} was missed ({why}): the bounds are true, and within {reached}."
