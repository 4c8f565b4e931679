"""Telling a reader when it is the computation, and not the evidence, that makes bounds wide."""

import math

from evidence.core.numbers import text
from evidence.rigorous.exact import nearest
from evidence.search.goals import distance
from evidence.search.search import Answer

_LARGE_PART = 0.25
"""Slack is a large part of the width from this share on."""
_NOTICEABLE = 10
"""With precise inputs all width is slack, so it is mentioned only from this many times the default accuracy."""


def why_wide(answer: Answer) -> str | None:
    """A sentence on the cause and the cure, if the slack that is known so far calls for one."""
    question, scope = answer.question, answer.question.scope
    width, slack = distance(*question.bounds), sum(end.gap for end in question.ends)
    if not any(end.gap > _NOTICEABLE * question.default_gap(end) for end in question.ends):
        return None
    if slack < _LARGE_PART * width or (width == math.inf and slack < math.inf):
        return None
    low, high = map(nearest, question.attained)
    if low >= high or (scope.precise and not scope.free):
        cause = "This width may all come from the computation, not from the evidence"
    else:
        cause = (
            "Much of this width may come from the computation, not from the evidence, "
            f"which is only known to leave [{text(low, 1)}, {text(high, -1)}] open"
        )
    if scope.precise and not scope.free:
        cause = "This width comes from the computation, not from the evidence: the inputs are precise"
    return f"{cause}. {_cure(answer)}"


def _cure(answer: Answer) -> str:
    scope = answer.question.scope
    if answer.out_of_time:
        return "A longer time_limit would narrow it."
    if scope.slicing.asked:
        return "Raise n, or leave it out, to narrow it."
    if answer.could_go_on and not scope.model.nominal:
        return "Ask for more work to narrow it, as in rtol=0.05 with time_limit=60."
    if answer.could_go_on:
        return "More runs would narrow it: ask for them with n or tol."
    estimate = "" if scope.free else " monte_carlo can estimate the answer."
    return "More work would not help much; fixing minor inputs at one value each would." + estimate
