"""The fixed but unknown numbers of a problem, as the coordinates of a unit cube."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from evidence.core.errors import EvidenceError, UnsuitedError, listed
from evidence.inputs.base import Input
from evidence.inputs.families.parametric import is_crisp
from evidence.inputs.members import ITSELF, Range, members_of
from evidence.problem.case import Case
from evidence.ranges.formula import Formula
from evidence.rigorous.allowances.sampling import LEVEL_SPACING
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.simulators.blackbox import BlackBox

Point: TypeAlias = tuple[float, ...]
"""For each unknown, how far along its range it lies, from 0 to 1."""
MOST_UNKNOWNS = 200
"""Each sweep runs the inner loop some times for each unknown, so more would take minutes."""
QUARTERS = (0.0, 0.25, 0.5, 0.75, 1.0)
SCORES = np.linspace(-7, 7, 561)
"""The normal scores of the levels at which members are tabulated."""
_KEPT_MEMBERS = 4096
"""Members of families that are kept with their tables, 18 MB of them."""
_MANY_DECADES = 100
"""A positive range whose ends differ by more than this factor is searched on a logarithmic scale."""
_DIGITS = 6
"""Significant digits of a value within its range: more than the shortest step needs, and few enough to print."""
_UNMOVED = 1e-9
"""A quantile that changes by less than this share has not moved. It only steers the search."""


def _along(ends: Range, share: float) -> Fraction:
    """A short decimal so far along a range, and at 0 and 1 its very ends."""
    lo, hi = ends
    if share in (0, 1):
        return ends[int(share)]
    if lo > 0 and hi > _MANY_DECADES * lo:
        value = size = Fraction(float(lo) ** (1 - share) * float(hi) ** share)
    else:
        value, size = lo + Fraction(share) * (hi - lo), hi - lo
    return min(max(round(value, _DIGITS - math.floor(math.log10(size / 2))), lo), hi)


class Unknowns:
    """The intervals and interval parameters that a model depends on. Its other imprecise inputs are `kept` whole."""

    def __init__(self, case: Case) -> None:
        self.case = case
        used = [name for name in case.inputs if name in case.model.names]
        self.members = {name: found for name in used if (found := members_of(case.inputs[name]))}
        self.kept = [name for name in used if name not in self.members and not case.inputs[name].one_valued]
        self._axes = [(name, each) for name, members in self.members.items() for each in members.unknown]
        self.names = [name if each == ITSELF else f"{name}.{each}" for name, each in self._axes]
        if len(self) > MOST_UNKNOWNS:
            raise UnsuitedError(
                f"a search over {len(self):,} intervals and parameters is past the limit of {MOST_UNKNOWNS}; "
                "use monte_carlo, whose bounds hold those of the double loop"
            )
        self._own = {name: [i for i, axis in enumerate(self._axes) if axis[0] == name] for name in self.members}
        self.member = lru_cache(_KEPT_MEMBERS)(self._member)
        self.table = lru_cache(_KEPT_MEMBERS)(self._table)

    def __len__(self) -> int:
        return len(self._axes)

    @cached_property
    def random_levels(self) -> list[int]:
        """The levels that the output depends on once the unknowns are fixed."""
        case = self.case
        return sorted({case.coupling.place[name][0] for name in case.model.names if not is_crisp(case.inputs[name])})

    def part(self, name: str, point: Point) -> Point:
        """The coordinates that belong to one input."""
        return tuple(point[i] for i in self._own[name])

    def _values(self, name: str, part: Point) -> dict[str, Fraction]:
        members = self.members[name]
        shares = zip(members.unknown, part, strict=True)
        return members.completed({each: _along(members.ranges[each], share) for each, share in shares})

    def values(self, point: Point) -> dict[str, float]:
        """The unknowns by name, as in {"a": 0.1, "b.mu": 1.0}."""
        by_input = {name: self._values(name, self.part(name, point)) for name in self.members}
        return {label: float(by_input[name][each]) for label, (name, each) in zip(self.names, self._axes, strict=True)}

    def _member(self, name: str, part: Point) -> Input | None:
        """None where the family has no such member, as when a truncation leaves it no mass."""
        try:
            return self.members[name].build(self._values(name, part))
        except EvidenceError:
            return None

    def _table(self, name: str, part: Point) -> Array | None:
        """A member's quantiles at `SCORES`."""
        from scipy.special import ndtr

        member = self.member(name, part)
        return None if member is None else values_at(member, ndtr(SCORES))

    def case_at(self, point: Point) -> Case | None:
        """The problem with the unknowns fixed."""
        found = {name: member for name in self.members if (member := self.member(name, self.part(name, point)))}
        return self.case.varied(found) if len(found) == len(self.members) else None

    @cached_property
    def directions(self) -> tuple[int, ...]:
        """For each unknown, 1 if every output rises with it, -1 if every output falls, and otherwise 0."""
        of_inputs = self._input_directions()
        return tuple(
            sign * self._shift(name, axis) if (sign := of_inputs.get(name)) else 0
            for name, members in self.members.items()
            for axis in range(len(members.unknown))
        )

    def _input_directions(self) -> dict[str, int | None]:
        model = self.case.model
        if isinstance(model, Formula) and self.members:
            return model.directions({name: _reach(self.case.inputs[name]) for name in model.names})
        return dict(model.directions) if isinstance(model, BlackBox) else {}

    def _shift(self, name: str, axis: int) -> int:
        """1 if a parameter moves every quantile of its input up, with the others low, middling or high; -1 if down."""
        signs: set[int] = set()
        for others in (0.0, 0.5, 1.0):
            size = len(self._own[name])
            tables = [self.table(name, tuple(t if i == axis else others for i in range(size))) for t in QUARTERS]
            for before, after in pairwise(tables):
                if before is None or after is None:
                    return 0
                signs.update(_moves(before, after))
        return signs.pop() if len(signs) == 1 else 0

    @property
    def notes(self) -> tuple[str, ...]:
        searched = (
            f"The double loop takes each of {listed(self.names)} as one fixed number, and searches their ranges. "
            "Confidence intervals cover the sampling at the values found, not the search."
            if len(self)
            else "No input is a bounded interval or has only intervals for parameters, so the double loop has "
            "nothing to search and is plain Monte Carlo."
        )
        kept = (
            f"The imprecision of {listed(self.kept)} is more than some fixed numbers in intervals, so the double loop "
            "keeps it inside, as random sets."
        )
        return (searched, kept) if self.kept else (searched,)


def values_at(precise: Input, levels: Array) -> Array:
    """The quantiles of a precise input, whose cuts are points but for rounding."""
    return np.broadcast_to(precise.cut(levels, nominal=True).lo, levels.shape)


def _moves(before: Array, after: Array) -> Iterable[int]:
    """The directions in which some quantile has moved by more than rounding."""
    with np.errstate(invalid="ignore", over="ignore"):
        change, play = after - before, _UNMOVED * np.abs(before)
    return [sign for sign in (1, -1) if np.any(sign * change > play)]


def _reach(value: Input) -> Interval:
    """An interval that no sample of an input leaves."""
    if not value.monotone:
        return value.support.floats().map(np.float64)
    return value.cut(np.array([LEVEL_SPACING, 1 - LEVEL_SPACING])).hull()
