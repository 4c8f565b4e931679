"""A sequence of master LPs for one question, each on knots that the one before suggested."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from evidence.core import work
from evidence.engines.free.attaining.objective import FloatObjective
from evidence.engines.free.priced.knots import MOST_PIECES, KnotGrid
from evidence.engines.free.priced.marginal import SlicedMarginal
from evidence.engines.free.priced.master import ALONE, RestrictedMaster
from evidence.formulas.node import negate
from evidence.proofs.priced.margin import Directions, Margin, directions_on
from evidence.proofs.priced.price import MOST_KNOTS, Price
from evidence.ranges.rewriting import Form, Rewriter
from evidence.rigorous.allowances.prices import through_logarithms
from evidence.rigorous.exact import Array, Exact
from evidence.rigorous.intervals import Interval

LEAST_SCALE = 1e-13
"""A smaller plausibility is lost in the thinnest slices."""
_WIDE = 10
"""Until a form is chosen, a positive input whose core spans more than this ratio is taken in logarithms."""
_RESCALE = 3
"""The cores are kept until the mass that they should leave out has changed by this factor."""
_NEAREST_TO_ONE = 1e-4
"""A plausibility nearer to 1 gains nothing from deeper tails."""
_FOR_LOGARITHMS = 0.5
"""A form in logarithms is favoured, since the prices are then straighter too."""
_TRIAL_BOXES = 64
"""The forms are compared on about so many boxes, which cost no more than one."""
_AROUND = np.array([0.0, 0.02, 0.08, 0.25, 0.6])
"""How far the knots of a `bracket` are from the level, as shares of its distance from 0 or 1."""
_WORK_PER_INPUT = 1000
"""Measured, for slicing an input and setting up its rows."""


@dataclass(frozen=True)
class _Cores:
    """The values of each input that leave out the mass `tail` on either side, and what is proved on them."""

    tail: float
    spans: list[Interval]
    form: Form | None = None
    directions: Directions = field(default_factory=dict)


class KnotRefinement:
    """`exact_limit` is the limit of the event, if it will not change; rewriting can then move it across."""

    def __init__(
        self, objective: FloatObjective, points: Array, exact_limit: Exact | None, overspent: Callable[[], bool]
    ) -> None:
        self._overspent = overspent
        self.objective, self.points, self._exact_limit = objective, points, exact_limit
        self.marginals = [SlicedMarginal(value) for value in objective.inputs]
        self.master: RestrictedMaster | None = None
        self.scale = 0.5
        """About how far the plausibility is from 0 or 1. It decides how far the knots reach into the tails."""
        self._cores = _Cores(0.0, [])
        self._hints: list[Array] = []

    def expect(self, plausibility: float) -> None:
        self.scale = max(LEAST_SCALE, min(plausibility, max(1 - plausibility, _NEAREST_TO_ONE)))

    @property
    def settled(self) -> bool:
        """Whether the last master is on the scales of a form that was chosen for it."""
        return self._cores.form is not None

    def solve(self, limit: float, *, loss: float, added: int, gap: float, rounds: int) -> RestrictedMaster:
        """The next master, with `added` more knots. The tails beyond the cores may add the share `loss`."""
        cores, knots = self._next(loss * self.scale / (2 * len(self.marginals)), added)
        values = knots.values_by_input()
        self.marginals = [marginal.refined(each) for marginal, each in zip(self.marginals, values, strict=True)]
        work.charge(_WORK_PER_INPUT * len(self.marginals))
        unit = self.scale if self.scale < 0.01 else 0.1
        master = RestrictedMaster(self.objective, self.marginals, knots, limit, unit, self.points)
        master.generate_columns(gap, rounds, self._overspent)
        # All change together or not at all, since a form holds only on the cores that it was made for.
        self.master, self._cores, self.points = master, cores, master.known
        return master

    def bracket(self, level: float) -> None:
        """Add knots to the next master around the level, where the price of an input that decides alone would jump."""
        if self.master is None or self.master.shared:
            return
        tails = min(level, 1 - level) * (1 + _AROUND * (1 if level > 0.5 else -1))
        self._hints = []
        for marginal, direction in zip(self.marginals, self.master.directions, strict=True):
            tails_in = marginal.span(1 - tails if level > 0.5 else tails)
            own = [tails_in.lo] * (direction <= 0) + [tails_in.hi] * (direction >= 0)
            self._hints.append(np.zeros(0) if marginal.fixes_knots else np.concatenate(own))

    def margin(self, lift: float = 1.0) -> Margin | None:
        """The prices of the last master with the best form. Those that nearly suffice alone are raised by `lift`."""
        if self.master is None:
            return None
        objective, heights = self.objective, self.master.best.heights
        prices = self.master.knots.prices(heights * np.where(heights > ALONE * self.master.best.cheapest, lift, 1.0))
        root = objective.formula.root
        form = self._cores.form or Form(root if objective.sign > 0 else negate(root))
        return Margin(objective.case, form, dict(zip(objective.names, prices, strict=True)), self._cores.directions)

    def _next(self, tail: float, added: int) -> tuple[_Cores, KnotGrid]:
        cores, master = self._cores, self.master
        change = max(tail / cores.tail, cores.tail / tail) if cores.tail else np.inf
        if change > _RESCALE:
            cores = _Cores(tail, [marginal.span(tail) for marginal in self.marginals])
        if master is None or change > _RESCALE**3:
            wide = [bool(0 < _WIDE * span.lo < span.hi) for span in cores.spans]
            return cores, KnotGrid.initial(self.marginals, cores.spans, wide, self.scale)
        knots = self._refined(master, added) if added and master.attained and not master.certain else master.knots
        if cores.form is None:
            cores = _Cores(cores.tail, cores.spans, *self._rewritten(master, cores.spans))
        assert cores.form is not None
        hints, self._hints = self._hints, []
        return cores, knots.moved(cores.spans, [name in cores.form.logged for name in self.objective.names], hints)

    def _refined(self, master: RestrictedMaster, added: int) -> KnotGrid:
        knots, placed = master.knots, map(master.placed, range(len(self.marginals)))
        masses = np.sum([np.bincount(each.places.astype(int), each.masses, len(knots)) for each in placed], axis=0)
        fixed = np.array([marginal.fixes_knots for marginal in self.marginals])
        fixed |= knots.sizes > MOST_KNOTS // MOST_PIECES
        used = np.minimum(masses, master.attained)
        return knots.refined(master.best.heights, used, fixed.tolist(), added, master.shared)

    def _rewritten(self, master: RestrictedMaster, spans: list[Interval]) -> tuple[Form, Directions]:
        """The form that is straightest, for its cost, on boxes around the points that the master uses."""
        objective, knots = self.objective, master.knots
        core = {name: through_logarithms(x) for name, x in zip(objective.names, spans, strict=True)}
        rewriter = Rewriter(objective.formula.root, core)
        forms = rewriter.forms(self._exact_limit if isinstance(self._exact_limit, Fraction) else None, objective.sign)
        first, last, used = knots.first[:, None], knots.last[:, None], master.solution[0]
        places = used[:, :: 1 + used.shape[1] // _TRIAL_BOXES] if used.size else (first + last) / 2
        lo, hi = (knots.values(np.clip(places + step, first, last)) for step in (-0.5, 0.5))
        boxes = [Interval(lo[i], hi[i]).clip(span) for i, span in enumerate(spans)]
        return min(forms, key=lambda form: self._nonlinearity(form, boxes)), directions_on(rewriter, core)

    def _nonlinearity(self, form: Form, boxes: list[Interval]) -> float:
        """The share of the form's range on the boxes that is error. A longer form counts as a little worse."""
        prices = {name: Price(np.zeros(1), np.zeros(1), name in form.logged) for name in self.objective.names}
        positions = [price.positions(x) for price, x in zip(prices.values(), boxes, strict=True)]
        lo, hi = np.array([x.lo for x in positions]), np.array([x.hi for x in positions])
        margin = Margin(self.objective.case, form, prices, {})
        line = margin.enclose(lo, hi)
        rise = (np.abs(line.slopes) * (hi - lo)).sum(axis=0)
        error = np.minimum(line.error, 1e200)
        share = np.mean(error / (error + rise + 1e-300)) + 1e-3
        return float(share * (len(margin) + 20) ** 0.3 * (_FOR_LOGARITHMS if form.logged else 1))
