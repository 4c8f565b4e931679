"""Making a problem bounded, so that every engine can take its mean.

Each input is clipped to a rung of its ladder. The output then differs from the true one only outside that box, and
`geometry/tail_bounds.py` bounds what either can add to an expectation there.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from evidence.core import deadline
from evidence.core.errors import EvidenceError, listed
from evidence.core.grid import Grid
from evidence.core.portion import Portion
from evidence.engines.scope import Scope
from evidence.geometry.tail_bounds import MEASURED, TailBounds, is_unbounded
from evidence.inputs.views import Clipped
from evidence.ranges.rewriting.roots import without_cancellation
from evidence.rigorous.allowances.answers import FEW_ROUNDINGS
from evidence.rigorous.intervals import REALS, Interval
from evidence.rigorous.rounding import TINY, up
from evidence.search.means import NO_TAILS, Allowance

_NEGLIGIBLE = 1e-9
"""The shallowest rung is taken whose allowance is under this share of the output's spread."""
_COPULA_ROUNDING = 1e-9
"""About the mass that a copula's rounding misplaces."""
_STRIDE = 2
_MOST_NAMED = 5


@dataclass(frozen=True)
class ClippedProblem:
    scope: Scope
    tails: tuple[Allowance, Allowance] = NO_TAILS


def tail_bounds_of(scope: Scope) -> TailBounds | None:
    return None if scope.formula is None else TailBounds(scope.formula, scope.case.inputs, scope.groups)


def clipped_problem(scope: Scope, portion: Portion) -> ClippedProblem:
    """The problem as it is, if it is bounded or clipping would not help."""
    far = tail_bounds_of(scope := _steadied(scope))
    if far is None or scope.formula is None:
        return ClippedProblem(scope)
    endless = any(is_unbounded(scope.case.inputs[name]) for name in scope.formula.names)
    if (not endless and max(-far.range.lo, far.range.hi) < 1e290) or not far.nested:
        return ClippedProblem(scope)
    rung, tails = _best_rung(scope, far, portion)
    if all(end.outer == math.inf for end in tails):
        return ClippedProblem(scope)
    clipped = {name: Clipped(scope.case.inputs[name], ladder[rung]) for name, ladder in far.nested.items()}
    return ClippedProblem(replace(scope, case=scope.case.varied(clipped)), tails)


def _steadied(scope: Scope) -> Scope:
    """With any root of a quadratic written so that intervals can tell its sign."""
    formula, case = scope.formula, scope.case
    if formula is None or not scope.unrestricted or scope.settled:
        return scope
    with suppress(EvidenceError):  # a constant grew past its limit
        root = without_cancellation(formula.root, {name: case.inputs[name].support.floats() for name in formula.names})
        if root != formula.root:
            return replace(scope, case=replace(case, models={case.outputs[0]: formula.part(root)}))
    return scope


def _best_rung(scope: Scope, far: TailBounds, portion: Portion) -> tuple[int, tuple[Allowance, Allowance]]:
    reached = _reached(scope, far)
    # Some mass counts with the whole clipped range, which speaks for a shallower rung.
    misplaced = _COPULA_ROUNDING * any(block.copula for block in scope.blocks)
    outermost = 1 / max(scope.slicing.least) if scope.slicing.asked else 0.0
    blunt = min(1.0, (misplaced + outermost) / float(portion.share))
    tried = {}
    for rung in deadline.watched(range(0, MEASURED, _STRIDE)):
        lower, upper = (_allowance(far, rung, sign, portion.signed(sign), reached[rung]) for sign in (1, -1))
        amounts = np.array([lower.outer, upper.outer, lower.inner, upper.inner])
        total = float(amounts[amounts < math.inf].sum())
        width = float(far.images.hi[rung] - far.images.lo[rung])
        tried[rung] = (np.isinf(amounts[:2]).sum(), total + (blunt * width if blunt else 0.0)), (lower, upper)
    fewest = min(score[0] for score, _ in tried.values())
    enough = fewest, _NEGLIGIBLE * scope.spread.width
    best = min(tried, key=lambda rung: max(tried[rung][0], enough))
    return best, tried[best][1]


def _reached(scope: Scope, far: TailBounds) -> Interval:
    """By rung, what every image reaches down and up to. It matters where a focal element is itself unbounded."""
    assert scope.formula is not None
    inputs = {name: scope.case.inputs[name] for name in scope.formula.names}
    if not any(is_unbounded(value) and not _is_clipped(far, name) for name, value in inputs.items()):
        return Interval(far.images.hi, far.images.lo)
    inner = {name: value.slices(Grid.equal(1)).inner for name, value in inputs.items()}
    inner |= {name: Interval(x.hi, x.lo)[:MEASURED] for name, x in far.nested.items()}
    return scope.formula.attain({name: x.spread((MEASURED,)) for name, x in inner.items()}).spread((MEASURED,))


def _is_clipped(far: TailBounds, name: str) -> bool:
    return name in far.nested and bool(np.isfinite(far.nested[name].hi - far.nested[name].lo)[:MEASURED].all())


def _allowance(far: TailBounds, rung: int, sign: int, portion: Portion, reached: Interval) -> Allowance:
    image = far.images[rung].signed(sign)
    outer = _loss(far, rung, sign, portion, float(min(image.hi, reached.signed(sign).lo)))
    inner = _loss(far, rung, -sign, portion.signed(-1), float(-image.lo))
    return Allowance(outer, inner, far.least(sign))


def _loss(far: TailBounds, rung: int, sign: int, portion: Portion, highest: float) -> float:
    """How much lower a portion's mean of sign·Y can be than on the clipped problem, where that is at most `highest`."""
    mass, share = float(far.outside[rung]), float(portion.share)
    # The first box that leaves room for the portion. No quantile of the portion lies further in than its far side.
    roomy = np.flatnonzero(far.outside[: rung + 1] + mass < 1 - share)
    body = far.images[roomy[0]].signed(sign) if len(roomy) else REALS
    highest = highest if portion.top else min(highest, float(body.hi))
    loss = far.on_event(-sign, mass) + min(far.on_event(sign, mass), mass * max(highest, 0.0))
    if portion.top and math.isfinite(spread := highest - float(body.lo)):
        loss = min(loss, mass * spread)  # the highest share can be made up from the body, whatever lies outside
    return float(up((max(loss, 0.0) + TINY) / share, FEW_ROUNDINGS))


def why_unbounded(scope: Scope, what: str, signs: list[int]) -> str:
    """A note on the ends of an answer that are infinite: −1 for the lower and 1 for the upper."""
    inputs, far = {name: scope.case.inputs[name] for name in scope.model.names}, tail_bounds_of(scope)
    ends = "no finite bounds" if len(signs) > 1 else f"no finite {'upper' if signs[0] > 0 else 'lower'} bound"
    cure = "For a finite one, limit {} with ev.truncate(x, low, high)."
    if far is None:
        if not (names := [name for name, value in inputs.items() if is_unbounded(value)]):
            return f"The {what} has {ends}, because the model failed or is unbounded on some cell."
        cause = f"nothing is known of how a black box grows in the unbounded tails of {_named(names)}"
        return f"The {what} has {ends}, because {cause}. {cure.format(_pronoun(names))}"
    names, doubtful = _suspects(far, list(inputs), signs), far.sizes().doubtful
    if doubtful:
        names = names or [name for name in inputs if name in doubtful]
        cause = f"the model may divide by zero or leave a function's domain at some values of {_named(names)}"
    elif unknown := [name for name in names or inputs if _has_unknown_tail(scope, name)]:
        names, cause = unknown, f"nothing bounds the far tail of {_named(unknown)}"
    elif names:
        cause = f"the output grows too fast in the tail of {_named(names)}, so it may well be infinite"
    else:
        names = list(far.nested) or list(inputs)
        cause = f"no bound is known on how the output grows in the tails of {_named(names)} together"
    return f"The {what} has {ends}, because {cause}. {cure.format(_pronoun(names))}"


def _suspects(far: TailBounds, names: list[str], signs: list[int]) -> list[str]:
    """The inputs that are enough to make it unbounded while the others stay in their bodies."""

    def bounded(exposed: list[str]) -> bool:
        return all(far.is_integrable(sign, exposed) for sign in signs)

    def among(some: list[str]) -> list[str]:
        if bounded(some):
            return []
        if len(some) == 1:
            return some
        first = among(some[: len(some) // 2])
        return first if len(first) > _MOST_NAMED else first + among(some[len(some) // 2 :])

    return among(names) if bounded([]) else []


def _has_unknown_tail(scope: Scope, name: str) -> bool:
    return any(side.beyond.is_unbounded for side in scope.case.inputs[name].tails)


def _named(names: list[str]) -> str:
    return listed(names[:_MOST_NAMED]) + " and others" * (len(names) > _MOST_NAMED)


def _pronoun(names: list[str]) -> str:
    return "that input" if len(names) == 1 else "those inputs"
