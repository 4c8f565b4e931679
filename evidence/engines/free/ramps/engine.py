"""Ramps as the dual of the dependence-free LP, with no cells.

Applies: to a monotone function of a sum, or of a positive product, of three or more one-input terms.
True because: ramps that rise from each term's start over a common width add up to at least 1 wherever the sum reaches
the threshold, so their expectation bounds its probability under any dependence.
Cost: linear in the inputs and in their slices. It is near sharp for continuous inputs.
Source: the dual bounds of Embrechts and Puccetti, placed by the convolution bound of Blanchet, Lam, Liu and Wang. The
attained value comes from the rearrangement algorithm.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, cached_property

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event, Ray
from evidence.core.randomset import Tail
from evidence.engines.bounder import Bounder
from evidence.engines.engine import Step
from evidence.engines.envelopes import ANCHORS, ENVELOPE_COST, EnvelopeFinding, EnvelopeStep, dense_levels, outer_tail
from evidence.engines.free.bounder import FreeBounder, trivial_dual
from evidence.engines.free.joints import comonotone, completed
from evidence.engines.free.ramps.convolution_bound import ConvolutionBound, Term
from evidence.engines.free.solvers.rearrange import rearranged
from evidence.engines.resolution import SKETCH
from evidence.engines.structural import StructuralEngine
from evidence.formulas.structure import INSIDE, separable
from evidence.geometry.terms import Additive, additive
from evidence.geometry.witnesses import witnesses
from evidence.problem.space import Space
from evidence.proofs.joint import Joint
from evidence.proofs.proof import Dual, Ramps
from evidence.ranges.formula import Formula
from evidence.rigorous.allowances.masses import weighted_sum_below
from evidence.rigorous.exact import LARGEST, Array, Exact, float_above, float_at, from_float, rank_of
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import accumulated

_UNBOUNDED_BELOW = -1e140
"""A rearrangement takes a term below this for unbounded, so that its sums stay finite."""
_SHY = 1e-9
"""A certificate's rows stop this share short of their depth, so that none takes in the next slice by rounding."""
_JOINT_ROWS = 1024
"""The rows of a certificate's joint mass, which keeps the file small."""
_SLICE_COST = 1.5
"""Microseconds for each slice of each input."""
_LIGHT = 1e-3
"""A slice with less mass than this counts as part of a continuous input."""


class RampDuals(StructuralEngine):
    def applies(self) -> bool:
        return self.scope.free and super().applies()

    @cached_property
    def suits(self) -> bool:
        """Whether the formula is a function of a sum or product of three or more terms, told without slicing."""
        case, varying = self.scope.case, self.scope.slicing.varying
        block_of = {level: i for i, block in enumerate(self.scope.blocks) for level, _ in block.places}
        owner = {name: block_of[level] for name, (level, _) in case.coupling.place.items()}
        sliced = {block_of[level] for level in varying}
        formula = self.scope.formula
        return formula is not None and len(sliced) > 2 and separable(formula.root, owner, sliced) is not None

    def on(self, space: Space, model: Formula, coarse: bool) -> Bounder | None:
        form = additive(space) if len(space.sliced) > 2 or self.stands_alone else None
        return None if form is None else RampBounder.on(space, form, coarse)

    def envelopes(self, sign: int, limits: Array | None) -> Iterator[EnvelopeStep]:
        def run() -> EnvelopeFinding:
            ramped = self.first(SKETCH)
            return EnvelopeFinding(ramped.outer_tail(sign, limits) if isinstance(ramped, RampBounder) else None)

        if self.suits:
            yield EnvelopeStep(ENVELOPE_COST, run, self.promise(True))

    def sketch(self, event: Event) -> Step | None:
        return None if self.scope.is_open and self.suits else super().sketch(event)

    def promise(self, half_line: bool) -> float:
        return 0.005 if self.suits else math.inf


class RampBounder(FreeBounder):
    """Works with T, the terms signed so that the event is Σ T ≥ a threshold."""

    def __init__(self, space: Space, form: Additive, direction: int, reachable: Interval, coarse: bool) -> None:
        super().__init__(space)
        self._form, self._direction, self._reachable = form, direction, reachable
        slices = max(len(grid) for grid in space.grids)
        self._rows, self._precision = slices * (8 if coarse else 250) // len(form.terms), 0.1 if coarse else 0.004
        self._terms, self._around = cache(self._sorted_terms), cache(self._fixed)
        self._search = cache(lambda sign: ConvolutionBound(self._terms(sign, False), 2.5 * self._precision))
        self._tried: defaultdict[tuple[int, bool, int], dict[float, float]] = defaultdict(dict)

    @staticmethod
    def on(space: Space, form: Additive, coarse: bool) -> "RampBounder | None":
        """The engine, if the outer function is proved monotone over all that the sum can reach.

        A `coarse` one is for plots and audits, which ask many questions and need few digits.
        """
        images = [form.enclosed(term.enclose(space.hull)) for term in form.terms]
        reachable = sum(images[1:], images[0])
        direction = form.outside.directions(space.hull | {INSIDE: reachable})[INSIDE]
        return None if direction is None else RampBounder(space, form, direction, reachable, coarse)

    @property
    def cost(self) -> float:
        return _SLICE_COST * sum(self.space.shape)

    def loss(self, event: Event) -> float | None:
        """Ramps are weak on large focal elements, and where factors are often negative. Elsewhere they lose little."""
        ray = event.ray
        heaviest = max(float(axis.grid.masses.max()) for axis in self.space.axes if len(axis) > 1)
        if ray is None or heaviest > _LIGHT:
            return None
        return None if self._search(self._sign(ray)).unbounded.sum() > _LIGHT * self.upper(event) else 0.0

    def _sign(self, ray: Ray) -> int:
        return -ray.sign * self._direction

    def _sorted_terms(self, sign: int, inner: bool) -> list[Term]:
        terms, first = [], self.space.box([0] * len(self.space.axes), inner=inner)
        for term, axis in zip(self._form.terms, self._form.axes, strict=True):
            box = dict(first)
            if axis is not None:
                box |= self.space.axes[axis].inner if inner else self.space.axes[axis].outer
            image = self._form.attained(term.attain(box)) if inner else self._form.enclosed(term.enclose(box))
            masses = np.ones(1) if axis is None else self.space.axes[axis].grid.masses
            terms.append(Term.of(np.broadcast_to(image.signed(sign).hi, masses.shape), masses))
        return terms

    def _fixed(self, ray_sign: int, inner: bool) -> dict[str, Interval]:
        """The inputs of the outer function, or for `inner` their witnesses."""
        names = set(self._form.outside.names) - {INSIDE}
        slices = witnesses(self.space, ray_sign) if inner and names else [axis.outer for axis in self.space.axes]
        return {name: x[0] for each in slices for name, x in each.items() if name in names}

    def _output(self, ray_sign: int, total: Array, inner: bool) -> Array:
        """The lower end of sign·Y where Σ T is `total`."""
        inside = Interval.at(-ray_sign * self._direction * total).clip(self._reachable)
        image = self._form.outside.enclose(self._around(ray_sign, inner) | {INSIDE: inside}).signed(ray_sign)
        return np.broadcast_to(image.hi if inner else image.lo, np.shape(total))

    def _threshold(self, ray: Ray, inner: bool) -> float:
        """Outer: no sum up to this meets the event. Inner: every sum from this on does."""
        low, high = rank_of([-LARGEST, LARGEST]).tolist()
        ends = self._output(ray.sign, np.array([-LARGEST, LARGEST]), inner) <= ray.cutoff
        if ends[0] == ends[1]:
            return -math.inf if ends[0] else math.inf
        while high - low > 1:
            keys = sorted({low + (high - low) * step // 64 for step in range(1, 64)} - {low})
            meets = self._output(ray.sign, float_at(keys), inner) <= ray.cutoff
            first = int(np.argmax(np.append(meets, True)))
            low, high = [low, *keys][first], [*keys, high][first]
        return float(float_at(high if inner else low))

    def _bound(self, event: Event) -> tuple[float, Array, float]:
        ray = event.ray
        assert ray is not None
        total = self._threshold(ray, False)
        if total == -math.inf:
            return 1.0, np.zeros(0), 0.0
        search = self._search(self._sign(ray))
        return search.bound(min(total, 1e150))

    def outer_tail(self, sign: int, limits: Array | None) -> Tail:
        """A bound at every threshold, from ramps that are searched for at a few levels and interpolated between."""
        search = self._search(-sign * self._direction)
        anchors = ANCHORS[search.unbounded.sum() * (1 + 1e-6) < ANCHORS]
        if not len(anchors):
            return outer_tail(np.zeros(0), np.zeros(0))
        reached = self._output(sign, np.array([search.best(v)[0] for v in anchors]), False)
        levels = dense_levels(np.append(np.full(len(ANCHORS) - len(anchors), -np.inf), reached), limits)
        totals, bounds = np.array(
            [search.between(anchors, v) for v in deadline.watched(levels[levels >= anchors[0]])]
        ).T
        return outer_tail(self._output(sign, totals, False), bounds)

    def _solve(self, event: Event, inner: bool) -> Fraction:
        rows = min(max(self._rows // 4, 512), 2**15)
        return Fraction(self._attain(event, True, rows) if inner else self._bound(event)[0])

    def _arrangement(self, sign: int, v: float, inner: bool, rows: int) -> tuple[float, Array]:
        """The least sum over equal rows that share out the top `v` of every term, and their ranks."""
        depths = v * np.arange(1, rows + 1) / rows * (1 if inner else 1 - _SHY)
        columns = np.clip(
            np.stack([term.at(depths) for term in self._terms(sign, inner)]), _UNBOUNDED_BELOW, -_UNBOUNDED_BELOW
        )
        finite = np.abs(columns) < -_UNBOUNDED_BELOW
        span = np.ptp(columns[finite]) * len(columns) + np.abs(columns[finite]).max() if finite.any() else 1.0
        ranks = rearranged(np.clip(columns, -2 * span, 2 * span))
        values = np.take_along_axis(columns, ranks, axis=1)
        if not values.min() > _UNBOUNDED_BELOW:  # a row with an unbounded term, or a negative factor, shows nothing
            return -math.inf, ranks
        return float((values.sum(axis=0) - accumulated(len(values)) * np.abs(values).sum(axis=0)).min()), ranks

    def _attain(self, event: Event, inner: bool, rows: int) -> float:
        """The greatest v found at which every row meets the event. Earlier trials serve later thresholds."""
        ray = event.ray
        assert ray is not None
        total, high = self._threshold(ray, inner), float(self._cached(event, False))
        tried = self._tried[self._sign(ray), inner, rows]
        unit = self._precision / 8 * min(high, max(1 - high, 100 * self._precision**2))
        for turn in range(11 if total < math.inf and high else 0):
            low = max((v for v, least in tried.items() if least >= max(total, -LARGEST)), default=0.0)
            failed = min((v for v in tried if v > low), default=math.inf)
            if min(failed, high) - low <= max(unit, (high - low) / 8) or turn == 10:
                return low
            # The bound is usually nearly sharp, so back off from it in growing steps before bisecting.
            v = high - unit * (6**turn - 1)
            v = v if low < v < failed else (low + min(failed, high)) / 2 if low else min(failed, high) / 4
            tried[v] = self._arrangement(self._sign(ray), v, inner, rows)[0]
        return 0.0

    def reach(self, sign: int, level: Fraction, inner: bool) -> float | None:
        own, v = -sign * self._direction, min(1.0, math.nextafter(float_above(level), 2) if inner else float(level))
        if v <= self._search(own).unbounded.sum():
            return None
        rows = min(max(self._rows, 512), 2**17)
        total = self._arrangement(own, v, True, rows)[0] if inner else self._search(own).best(v)[0]
        return math.inf if total < _UNBOUNDED_BELOW / 2 else float(self._output(sign, np.array(total), inner))

    def lowest_mean(self, sign: int, inner: bool = False) -> Exact | None:
        if self._form.outside.root.op != "input":
            return None
        side = -1 if inner else 1
        terms = self._terms(-sign, inner)
        values = np.concatenate([term.values for term in terms])
        masses = np.concatenate([term.masses for term in terms])
        drift = self.space.mean_error(sign, inner, sum(float(np.abs(term.values).max()) for term in terms))
        return side * from_float(weighted_sum_below(-side * values, masses) - drift)

    def dual(self, event: Event) -> Dual:
        value, starts, width = self._bound(event)
        if value == 1 or event.ray is None:
            return trivial_dual(self.space, event)
        return Ramps(event, self.space.grids, self._sign(event.ray), [Fraction(a) for a in starts], Fraction(width))

    def joint(self, event: Event) -> Joint:
        v = self._attain(event, False, _JOINT_ROWS)
        if not v or event.ray is None:
            return comonotone(self.space, event)
        sign = self._sign(event.ray)
        terms, ranks = self._terms(sign, False), self._arrangement(sign, v, False, _JOINT_ROWS)[1]
        by_axis = [self._form.axes.index(axis) for axis in self.space.sliced if axis in self._form.axes]
        share = Fraction(math.floor(v / _JOINT_ROWS * 2**52), 2**52)
        orders = [terms[i].order for i in by_axis]
        return completed(self.space, event, ranks[by_axis].T, np.full(_JOINT_ROWS, share), orders)
