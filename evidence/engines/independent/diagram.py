"""Belief and plausibility under independence, read from a decision diagram.

**What it computes.** The distribution of each end of the formula's range, and from it probabilities, quantiles
and means.

**When it applies.** The inputs have few focal elements each, as in a fault tree or a long sum, and may repeat.

**Why it is true.** Each cell is one path of the diagram, which ends at a bound of the formula on that cell, in exact
arithmetic. A path's mass is the product of the masses of its branches. Masses are whole numbers where that is cheap,
and otherwise floats with a bound on their rounding. A second diagram holds values that are taken in the cells.

**What it costs.** One pass over the edges, after which a half-line is a look-up. A fault tree of 100 events has some
thousands of edges, and a sum as many as its slices times its distinct partial sums. Each tier allows four times the
edges of the one before; a diagram that needs more is rounded to the safe side.

**Source.** Rauzy (1993), New algorithms for fault trees analysis, here with numbers at the ends of the paths.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from weakref import WeakKeyDictionary

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.core.portion import Portion
from evidence.core.randomset import RandomSet, Tail, sliced
from evidence.engines.engine import End, Engine, Step
from evidence.engines.focal import first_work, tiers_of
from evidence.engines.planned import Plan, Record
from evidence.engines.scope import Scope
from evidence.geometry.diagrams.arithmetic import flow
from evidence.geometry.diagrams.diagram import Diagram
from evidence.geometry.diagrams.layout import Layout
from evidence.geometry.diagrams.tier import Tier
from evidence.geometry.diagrams.tiers import DiagramTiers, signs_of
from evidence.geometry.table import KEPT
from evidence.rigorous.exact import Exact, float_above, float_below
from evidence.rigorous.rounding import ROUNDING, TINY, accumulated

_WHOLE_EDGES = 200_000
"""Up to this size, masses are added as whole numbers."""
_EDGE_WORK = 0.01
"""Microseconds for each edge, to pass the masses down a diagram."""
_FIRST_WORK = 1.3e6
"""Enough to go from the smallest tier straight to the largest."""
_MOST_STEPS = 5000
"""A p-box with more steps than this is slow to make from fractions."""
_SAME = Fraction(1, 10**10)
"""An outer and an inner value that agree to this share can be called exact."""
Value = Callable[[Tier, bool], Exact]
"""The outer or the inner value of a goal on one tier."""


class Law:
    """The distribution of a diagram's value. Each result is a pair, between which the truth lies."""

    def __init__(self, diagram: Diagram, layout: Layout, exact: bool) -> None:
        self.diagram, self._space, self._drift = diagram, layout.space, layout.space.mass_error
        whole = exact or diagram.edges <= _WHOLE_EDGES
        self._masses, self._total, roundings = np.ones(1, object if whole else float), 1, len(diagram.numerators)
        for level, table in diagram.layers.items():
            deadline.check()
            grid = layout.space.axes[layout.leaves.axis_at[level]].grid
            if whole:
                reached = np.zeros(table.max() + 1, object)
                np.add.at(reached, table, np.outer(grid.weights.astype(object), self._masses))
                self._masses, self._total = reached, self._total * grid.total
            else:
                self._masses = flow(table, grid.masses, self._masses)
                roundings += 4 + int(np.bincount(table.ravel()).max())
        # All terms are positive, so relative errors only add up. An edge that underflows is off by TINY at most.
        self._error = Fraction(0 if whole else accumulated(roundings))
        self._lost = Fraction(0 if whole else TINY) * diagram.edges
        self._below = np.append(0, np.cumsum(self._masses)).tolist()
        self._above = np.append(np.cumsum(self._masses[::-1])[::-1], 0).tolist()

    def _around(self, amount: float) -> tuple[Fraction, Fraction]:
        mass = Fraction(amount) / self._total
        return mass * (1 - self._error) - self._lost, mass * (1 + self._error) + self._lost

    def least(self, count: int) -> tuple[Fraction, Fraction]:
        """The mass of the `count` least values. It is as accurate near 1 as near 0."""
        inside, outside = self._around(self._below[count]), self._around(self._above[count])
        low, high = max(inside[0], 1 - outside[1]), min(inside[1], 1 - outside[0])
        if count in (0, len(self._masses)):
            low = high = Fraction(count > 0)
        return max(Fraction(0), low - self._drift), min(Fraction(1), high + self._drift)

    def quantile(self, end: End, inner: bool) -> Exact:
        """The greatest value with a safe mass below it: surely so, or for `inner` possibly."""
        counts = range(len(self._masses) + 1)
        unsafe = bisect_left(counts, True, key=lambda count: not end.safe(self.least(count)[not inner]))
        return -math.inf if not unsafe else math.inf if unsafe == len(counts) else self.diagram.value(unsafe - 1)

    def tail(self) -> Tail:
        """The distribution in floats, with values rounded down and masses up."""
        counts = range(1, len(self._masses) + 1)
        values = [float_below(self.diagram.value(count - 1)) for count in counts]
        return Tail(np.array(values), np.maximum.accumulate([float_above(self.least(count)[1]) for count in counts]))

    def mean(self, sign: int) -> tuple[Exact, Exact]:
        """`sign` is that of the output in the diagram."""
        numerators, lowest = self.diagram.numerators.astype(object), self.diagram.value(0)
        masses = self._masses
        if masses.dtype != object:
            masses = np.array([*map(Fraction, masses.tolist())])
        low, high = self._around(np.dot(numerators - numerators[0], masses) / Fraction(self.diagram.unit))
        unsure = (self.diagram.value(-1) - lowest) * self._lost
        largest = float_above(max(abs(lowest), abs(self.diagram.value(-1))))
        below, above = (self._space.mean_error(sign, inner, largest) for inner in (False, True))
        return _moved(lowest + low - unsure, -below), _moved(lowest + high + unsure, above)

    def shortfall(self, portion: Portion) -> tuple[Exact, Exact]:
        values = [self.diagram.value(count) for count in range(len(self._masses))]
        mean = portion.exact_mean(values, [Fraction(mass) / self._total for mass in self._masses.tolist()])
        # A relative error in the masses moves the mean by about that much; an absolute one counts against the share.
        reach = max(values[-1] - values[0], abs(values[0]), abs(values[-1]))
        unsure = 4 * reach * (self._error + self._lost / portion.share)
        drift = self._space.shortfall_error(portion.share)
        return _moved(mean - unsure, -drift), _moved(mean + unsure, drift)


class IndependentDiagram(Engine):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self._laws: WeakKeyDictionary[Tier, dict[Diagram, Law]] = WeakKeyDictionary()

    @cached_property
    def _tiers(self) -> DiagramTiers | None:
        return None if self.scope.free else tiers_of(self.scope)

    def applies(self) -> bool:
        return self._tiers is not None

    def _law(self, tier: Tier, sign: int, inner: bool) -> Law:
        diagram, laws = tier.end(sign, inner).diagram, self._laws.setdefault(tier, {})
        if diagram not in laws:
            laws[diagram] = Law(diagram, tier.layout, self.scope.exact)
            tier.work += diagram.edges * _EDGE_WORK
        return laws[diagram]

    def _plan(self, record: Record, signs: set[int], value: Value, event: Event | None) -> Plan:
        """One tier after another, until a larger one would not help."""
        assert self._tiers is not None
        for tier in self._tiers.tiers_for(signs, event):
            yield sum(map(tier.cost, signs))
            before = tier.work
            if record.offer(outer := value(tier, False)):
                record.inners = [partial(value, tier, True)]
            ends = [tier.end(sign) for sign in signs]
            # Only the inner value can tell whether subdivided inputs are cut finely enough.
            done = all(end.final for end in ends)
            done = done or (not any(end.rounded for end in ends) and _same(outer, value(tier, True)))
            record.work += tier.work - before
            record.allowance = min(record.allowance, first_work(self._tiers, signs, _FIRST_WORK))
            if done:
                return

    def _steps(self, record: Record, signs: set[int], value: Value, event: Event | None = None) -> Iterator[Step]:
        return record.steps(self._plan(record, signs, value, event))

    def _value_steps(self, sign: int, read: Callable[[Law, bool], Exact]) -> Iterator[Step]:
        """Towards a value of sign·Y, which is read from the outer or the inner law."""
        return self._steps(
            Record(-1, _FIRST_WORK), {sign}, lambda tier, inner: read(self._law(tier, sign, inner), inner)
        )

    def _mass(self, event: Event, tier: Tier, inner: bool) -> Fraction:
        if event.ray:
            law = self._law(tier, event.ray.sign, inner)
            return law.least(law.diagram.count(event.ray))[not inner]
        met = tier.meeting(event, inner).diagram
        return 1 - Law(met, tier.layout, self.scope.exact).least(int(met.value(0) == 0))[inner]

    def plausibility(self, event: Event) -> Iterator[Step]:
        return self._steps(Record(1, _FIRST_WORK), signs_of(event), partial(self._mass, event), event)

    def sketch(self, event: Event) -> Step:
        return next(self._steps(Record(1, 0.0), signs_of(event), partial(self._mass, event)))

    def random_set(self) -> RandomSet | None:
        """The p-box of the output, if it has few steps. A table that can be listed knows more than that."""
        assert self._tiers is not None
        tier = self._tiers.tiers[0]
        if tier.layout.space.size <= KEPT or tier.layout.space.mass_error:
            return None
        if any(tier.end(sign).rounded or len(tier.end(sign).diagram.numerators) > _MOST_STEPS for sign in (1, -1)):
            return None
        lower, upper = (self._law(tier, sign, False).tail() for sign in (1, -1))
        steps = [tail.cumulative + 2 * ROUNDING for tail in (lower, upper)]
        return sliced(lower, upper, Grid.of_levels(np.append(steps[0], 1 - steps[1])))

    def quantile(self, end: End) -> Iterator[Step]:
        return self._value_steps(end.sign, lambda law, inner: law.quantile(end, inner))

    def mean(self, sign: int) -> Iterator[Step]:
        return self._value_steps(sign, lambda law, inner: law.mean(sign)[inner])

    def shortfall(self, sign: int, portion: Portion) -> Iterator[Step]:
        return self._value_steps(sign, lambda law, inner: law.shortfall(portion)[inner])


def _moved(value: Fraction, by: float) -> Exact:
    """Python adds a fraction to an infinity as a float, which may overflow."""
    return by if math.isinf(by) else value + Fraction(by)


def _same(a: Exact, b: Exact) -> bool:
    if isinstance(a, float) or isinstance(b, float):  # an infinity
        return a == b
    return abs(a - b) <= _SAME * min(abs(a), abs(1 - a))
