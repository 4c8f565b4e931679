"""The record of one linearisation: each value as a straight line in earlier ones, plus an error of its own.

Going forward gives each value as centre + Σ slope·e ± error, where each input runs over e in [−1, 1]. Going back
weighs each step's own error by its effect on the result, so that an error which enters twice can cancel.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evidence.formulas.rules.lines import AffineForm, Line
from evidence.rigorous.allowances.functions import LINE, LINE_LIMIT, LINE_UNDERFLOW, LOST_EFFECTS, line_with
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval, choose
from evidence.rigorous.rounding import TINY


@dataclass
class Linearisation:
    inputs: int
    boxes: int
    values: list[AffineForm] = field(default_factory=list)
    troubles: list[tuple[Array, Sequence[AffineForm]]] = field(default_factory=list)
    """The boxes on which a step first came into doubt, with its arguments."""

    def input(self, number: int, x: Interval) -> AffineForm:
        doubt: Any = False
        if not _moderate(0.0, x):
            doubt = ~((x.lo > -LINE_LIMIT) & (x.hi < LINE_LIMIT))
            x = choose(doubt, Interval(1.0, 1.0), x)
        centre = 0.5 * (x.lo + x.hi)
        size = np.maximum(x.hi, -x.lo)
        half = 0.5 * (x.hi - x.lo) + (LINE * size + TINY)
        return AffineForm(centre, {number: half}, 0.0, half, size + 2 * half, x, doubt)

    def constant(self, x: Interval, doubt: Any = False) -> AffineForm:
        return self.step(Line((), 0.5 * (x.lo + x.hi), 0.5 * (x.hi - x.lo), x), doubt)

    def step(self, line: Line, doubt: Any, *, tighten: bool = False, undefined: Any = False) -> AffineForm:
        """A new value. `doubt` is inherited and `undefined` is new. `tighten` where an input repeats within it."""
        scales = [abs(slope) for _, slope in line.terms]
        size = _weighted(abs(line.offset) + line.error, scales, [value.size for value, _ in line.terms])
        if np.any(undefined) or not _moderate(size, line.range):
            line, unbounded = self._repaired(line, size, undefined, doubt)
            return self.step(line, doubt | unbounded, tighten=tighten)
        rounding = line_with(len(line.terms) + self.inputs) * size
        own_error = rounding + (line.error + LINE_UNDERFLOW)
        centre = _weighted(line.offset, [slope for _, slope in line.terms], [value.centre for value, _ in line.terms])
        error = _weighted(own_error, scales, [value.error for value, _ in line.terms])
        slopes = _combined_slopes(line.terms)
        radius = self._radius(error, slopes)
        limits = line.range
        if tighten:
            reach = radius + rounding
            limits = Interval(np.maximum(limits.lo, centre - reach), np.minimum(limits.hi, centre + reach))
        size = np.abs(centre) + radius
        result = AffineForm(centre, slopes, error, radius, size, limits, doubt, line.terms, own_error, line.causes)
        result.shares = line.shares
        self.values.append(result)
        return result

    def _radius(self, error: Any, slopes: dict[int, Array]) -> Any:
        if not slopes:
            return error
        radius, scratch = error + np.zeros(self.boxes), np.empty(self.boxes)
        for each in slopes.values():
            radius += np.abs(each, out=scratch)
        return radius

    def _repaired(self, line: Line, size: Any, undefined: Any, doubt: Any) -> tuple[Line, Any]:
        """Where the line is of no use, the flat one through the range. Where the range is not either, a dummy."""
        unbounded = undefined | ~((line.range.lo > -LINE_LIMIT / 4) & (line.range.hi < LINE_LIMIT / 4))
        if np.any(new := unbounded & ~np.asarray(doubt)):
            self.troubles.append((new, line.causes or [value for value, _ in line.terms]))
        limits, flat = choose(unbounded, Interval(1.0, 1.0), line.range), unbounded | ~(size < LINE_LIMIT)
        return Line(
            [(value, np.where(flat, 0.0, slope)) for value, slope in line.terms],
            np.where(flat, 0.5 * (limits.lo + limits.hi), line.offset),
            np.where(flat, 0.5 * (limits.hi - limits.lo), line.error),
            limits,
            line.causes,
            line.shares,
        ), unbounded

    def errors(self, result: AffineForm) -> tuple[Array, Array]:
        """The error of the result's linear form, and how much of it each input is to blame for."""
        total, blame = np.zeros(self.boxes), np.zeros((self.inputs, self.boxes))
        effects: dict[AffineForm, Any] = {result: 1.0}
        owed: dict[AffineForm, Any] = {}
        for value in reversed(self.values):
            _pass_on(value, owed, blame)
            if value not in effects:
                continue
            effect = effects.pop(value)
            amount = np.abs(effect) * value.own_error
            total += amount
            for term, slope in value.terms:
                if term.terms or term.causes or not term.slopes:  # an input has no error of its own
                    effects[term] = _weighted(effects.get(term, 0.0), [slope], [effect])
            for i, cause in enumerate(value.causes):
                _share_out(amount * (value.shares[i] if value.shares else 1 / len(value.causes)), cause, owed, blame)
        # The error that was carried forward is a bound too, and the better one at scales where effects may be lost.
        total = np.maximum(total, np.minimum(total + LOST_EFFECTS, result.error))
        # The effects are rounded too, by a few units for each step, in proportion to the error that does not cancel.
        total += LINE * len(self.values) * result.error
        if np.any(result.doubt):
            blame[:, np.broadcast_to(result.doubt, self.boxes)] = 0.0
            for boxes, causes in self.troubles:
                for cause in causes:
                    width = cause.radius / cause.size if len(causes) > 1 else 1.0
                    _share_out(width * (boxes & result.doubt), cause, owed, blame)
            for value in reversed(self.values):
                _pass_on(value, owed, blame)
        return total, blame


def _is(factor: Any, number: float) -> bool:
    """Whether a factor is this plain number, so that a pass over an array can be saved."""
    return type(factor) is float and factor == number


def _weighted(start: Any, factors: Sequence[Any], values: Sequence[Any]) -> Any:
    """start + Σ factor·value."""
    total = start
    for factor, value in zip(factors, values, strict=True):
        if not _is(value, 0.0):
            term = value if _is(factor, 1.0) else factor * value
            total = term if _is(total, 0.0) else total + term
    return total


def _combined_slopes(terms: Sequence[tuple[AffineForm, Any]]) -> dict[int, Array]:
    """Arrays are shared between values, so only a product that was just made is changed in place."""
    slopes: dict[int, Array] = {}
    for value, factor in terms:
        for number, each in value.slopes.items():
            if _is(factor, 1.0):
                slopes[number] = slopes[number] + each if number in slopes else each
                continue
            term = factor * each
            if number in slopes:
                term += slopes[number]
            slopes[number] = term
    return slopes


def _moderate(size: Any, limits: Interval) -> bool:
    """False for NaN too."""
    return bool(np.max(size) < LINE_LIMIT and np.min(limits.lo) > -LINE_LIMIT and np.max(limits.hi) < LINE_LIMIT)


def _pass_on(value: AffineForm, owed: dict[AffineForm, Any], blame: Array) -> None:
    """A condition has no slopes, so while it is undecided it passes its blame on to what it compares."""
    if value in owed:
        amount = owed.pop(value) * (value.radius > 2 * LINE * value.size)
        for earlier in value.causes or [term for term, _ in value.terms]:
            _share_out(amount, earlier, owed, blame)


def _share_out(amount: Array, cause: AffineForm, owed: dict[AffineForm, Any], blame: Array) -> None:
    """Blame the inputs in proportion to their share in the width of `cause`. Without slopes, it is `owed` for later."""
    if not cause.slopes:
        owed[cause] = owed.get(cause, 0.0) + amount
        return
    if len(cause.slopes) == 1:
        blame[next(iter(cause.slopes))] += amount
        return
    rate, unexplained, share = amount / cause.radius, cause.error / len(cause.slopes), np.empty(blame.shape[1])
    for number, slope in cause.slopes.items():
        np.abs(slope, out=share)
        share += unexplained
        share *= rate
        blame[number] += share
