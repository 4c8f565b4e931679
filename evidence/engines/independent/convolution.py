"""Independence without the table: parts of a formula that share no input are bounded apart and composed.

Applies: to formulas of three or more inputs, and to any whose cells are too many. With `n`, to sums and products.
True because: each part's p-box is rounded outward, and so is each sum on its lattice. Parts that do share inputs are
tabled together, or added by Makarov's bound.
Cost: linear in the inputs and in their slices. It is near sharp where no input repeats.
Source: the p-box arithmetic of Williamson and Downs, with the sums done by FFT.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property, reduce

import numpy as np

from evidence.core import deadline, work
from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.core.portion import Portion
from evidence.core.randomset import RandomSet, Tail, sliced
from evidence.engines.bounder import Bounder
from evidence.engines.engine import Step
from evidence.engines.envelopes import ENVELOPE_COST, EnvelopeFinding, EnvelopeStep, loosened, opposite
from evidence.engines.resolution import Resolution
from evidence.engines.structural import StructuralEngine
from evidence.formulas import structure
from evidence.formulas.node import Node, multiply, total, variable
from evidence.formulas.terms import summands
from evidence.geometry.lattice import best_of, frechet_sum, independent_sum
from evidence.geometry.terms import additive
from evidence.geometry.witnesses import witnesses
from evidence.problem.space import Space
from evidence.ranges.formula import Formula, range_within
from evidence.rigorous import elementary
from evidence.rigorous.allowances.masses import SMALLEST, kept_positive, weighted_sum_below
from evidence.rigorous.exact import Array, Exact, float_above, float_below, from_float
from evidence.rigorous.intervals import REALS, Box, Interval, choose
from evidence.rigorous.rounding import down, sum_above

Tails = tuple[Tail, Tail]
"""The outer tails of the lower end and of the negated upper end: a p-box."""
_NEGATIVE_MASS = 1e-5
"""If factors have the wrong sign with more mass than this, a table of products may beat the sum of logarithms."""
_LEAST_RESOLUTION = 4096
"""Inputs with few focal elements still get a lattice of so many points for each term."""
_CELLS_A_SLICE = 64
"""A part's table has this many times the slices of one input: about 700 for each of two arguments."""
_MOST_CELLS = 4_000_000
"""This keeps one table within a few hundred megabytes."""
_SHORT = 40
"""Evaluating so many operations costs as much as sorting the results, so a longer part gets fewer cells."""
_FEW_AXES = 4
"""Up to so many inputs, a table of a sum is sharper than Makarov's bound on its terms."""
_WORK_A_SLICE = 170
"""The work that a composition deserves for each slice of one input: 1.4 s on the first slices."""
_OVERRUN = 0.08
"""Each time that this share of it is spent on top, the resolution is quartered."""
_COARSEST = 16
"""Below this resolution a part takes no less time."""
_PART_WORK = 300
"""Python's own time for one part, in microseconds."""
_CELL_WORK = 0.18
"""Microseconds to sort the two ends of one cell."""
_MOST_TERMS = 64
"""The lattice grows with the terms up to this many. Past that, their own slices lose more than it does."""
_DEEPEST = 150
"""Parts that lie deeper are tabled, which keeps within Python's limit on recursion."""
_USEFUL = 0.05
"""A composition that promises less than this is a better p-box than one from a sweep of thresholds."""
_SLICE_COST = 2.5
"""Microseconds for each slice of each input, at the least."""


class Composition(StructuralEngine):
    quantile_effort = 1.0  # the tails are composed once, for all thresholds

    def applies(self) -> bool:
        return not self.scope.free and super().applies()

    def on(self, space: Space, model: Formula, coarse: bool) -> Bounder | None:
        if self.scope.slicing.asked and self.scope.settled and additive(space) is None:
            return None  # with `n` the user asked for one table, which only a sum or a product comes near to
        inseparable = (
            len(model.stages) == 1 and model.stages[0].repeated and not structure.split(model.root, space.owner)
        )
        # Composing one part of repeated inputs would only build the table again.
        return None if inseparable and not self.stands_alone else Convolution(space, model)

    def first(self, resolution: Resolution | None = None, half_line: bool = True) -> Bounder | None:
        return super().first()  # one composition answers every threshold, so a coarser one saves nothing

    def random_set(self) -> RandomSet | None:
        composed = self.first() if self.promise(True) < _USEFUL or not self.scope.unrestricted else None
        if not isinstance(composed, Convolution) or composed.space.mass_error:
            return None
        return sliced(*composed.tails, Grid.graded(20_000))

    def envelopes(self, sign: int, limits: Array | None) -> Iterator[EnvelopeStep]:
        def run() -> EnvelopeFinding:
            composed = self.first()
            return composed.envelope(sign) if isinstance(composed, Convolution) else EnvelopeFinding()

        promise = 0.0 if self._most_shared <= 1 else _USEFUL if self._most_shared <= 3 else self.promise(True)
        yield EnvelopeStep(ENVELOPE_COST, run, promise)

    def sketch(self, event: Event) -> Step | None:
        return None if self.scope.is_open else super().sketch(event)

    def promise(self, half_line: bool) -> float:
        return 0.005 if self._most_shared <= 1 else 0.1 if self._most_shared <= 3 else 0.9

    @cached_property
    def _most_shared(self) -> int:
        """The most inputs in a part that cannot be split, since some of them repeat."""
        assert self.scope.formula is not None
        return structure.largest_knot(self.scope.formula.root)


class Convolution(Bounder):
    def __init__(self, space: Space, model: Formula) -> None:
        super().__init__(space)
        self._model = model
        self._on_witnesses = cache(lambda sign: self._compose(witnesses(space, sign)))

    @property
    def cost(self) -> float:
        return sum(self.space.shape) * _SLICE_COST

    @cached_property
    def tails(self) -> Tails:
        return self._compose([axis.outer for axis in self.space.axes])

    def _compose(self, slices: Sequence[Box]) -> Tails:
        with work.metered() as meter:
            found = _Composer(self.space, self._model, slices, meter).of(self._model.root)
        self.shared_work = max(self.shared_work, meter.spent)
        return found

    def _tail(self, sign: int, inner: bool) -> Tail:
        """The lower end of sign·Y; for `inner`, the negated upper end on slices that every cut touches."""
        return self._on_witnesses(sign)[sign > 0] if inner else self.tails[sign < 0]

    def envelope(self, sign: int) -> EnvelopeFinding:
        error = float_above(self.space.mass_error)
        return EnvelopeFinding(
            loosened(self._tail(sign, False), error), lambda: loosened(opposite(self._tail(sign, True)), -error)
        )

    def _solve(self, event: Event, inner: bool) -> Fraction:
        ray = self.space.untied(event, inner=inner)
        mass = Fraction(float(self._tail(ray.sign, inner).at((~ray if inner else ray).cutoff)))
        return 1 - mass if inner else mass

    def lowest_mean(self, sign: int, inner: bool = False) -> Exact:
        tail = self._tail(sign, inner)
        masses = tail.masses
        drift = self.space.mean_error(sign, inner, float(np.abs(tail.values[masses > 0]).max()))
        return (-1 if inner else 1) * from_float(weighted_sum_below(tail.values, masses) - drift)

    def lowest_shortfall(self, sign: int, portion: Portion, inner: bool = False) -> Exact:
        side, tail = -1 if inner else 1, self._tail(sign, inner)
        found = portion.signed(side).mean_below(tail.values, tail.masses)
        return side * from_float(found - self.space.shortfall_error(portion.share))

    def reach(self, sign: int, level: Fraction, inner: bool) -> float:
        tail = self._tail(sign, inner)
        if inner:
            return -float(tail.beyond(np.array(down(float_below(1 - level)))))
        return float(tail.beyond(np.array(down(float_below(level)))))


class _Composer:
    """Once its `meter` has passed what these slices deserve, the rest of the formula gets ever coarser tables."""

    def __init__(self, space: Space, model: Formula, slices: Sequence[Box], meter: work.Meter) -> None:
        self.space, self.model, self.slices, self.owner = space, model, slices, space.owner
        self._meter, self._finest = meter, max(_LEAST_RESOLUTION, *(len(grid) for grid in space.grids))
        self._deserved = _WORK_A_SLICE * self._finest
        self._known: dict[Node, Tails] = {}

    @property
    def _coarsenings(self) -> int:
        overrun = self._meter.spent / self._deserved - 1
        return max(0, math.ceil(overrun / _OVERRUN))

    @property
    def resolution(self) -> int:
        return max(_COARSEST, self._finest >> 2 * self._coarsenings)

    @property
    def cells(self) -> int:
        return min(_MOST_CELLS, _CELLS_A_SLICE * self.resolution)

    def of(self, node: Node, depth: int = 0) -> Tails:
        if node not in self._known:
            self._known[node] = self._composed(node, depth)
        return self._known[node]

    def _composed(self, node: Node, depth: int) -> Tails:
        deadline.check()
        axes = sorted(structure.owners(node, self.owner))
        sizes = [self.space.shape[i] for i in axes]
        if sum(size > 1 for size in sizes) <= 1 or math.prod(sizes) <= self.cells or depth > _DEEPEST:
            return self._tabled(node, axes)
        if (parts := structure.split(node, self.owner)) is not None:
            found = [self.of(part, depth + 1) for part in parts[1]]
            return self._sum(found) if parts[0] == "add" else self._product(found)
        if sum(len(structure.owners(arg, self.owner)) for arg in node.args) == len(axes):
            return self._applied(node, [self.of(arg, depth + 1) for arg in node.args])
        tabled = self._tabled(node, axes)
        layers = self._layers(summands(node)) if len(axes) > _FEW_AXES and not self._coarsenings else []
        if len(layers) < 2:
            return tabled
        grid, found = Grid.graded(1000), [self.of(layer, depth + 1) for layer in layers]
        lower, upper = (reduce(lambda a, b: frechet_sum(a, b, grid), side) for side in zip(*found, strict=True))
        return best_of([tabled[0], lower]), best_of([tabled[1], upper])

    def _layers(self, terms: list[Node]) -> list[Node]:
        """Terms gathered into sums within which no input is shared."""
        layers: list[tuple[set[int], list[Node]]] = []
        for term in terms:
            axes = structure.owners(term, self.owner)
            layer = next((each for each in layers if each[0].isdisjoint(axes)), None)
            if layer is None:
                layers.append(layer := (set(), []))
            layer[0].update(axes)
            layer[1].append(term)
        return [total(members) for _, members in layers]

    def _tabled(self, node: Node, axes: list[int]) -> Tails:
        """The node on every cell of its own inputs, with neighbouring slices joined if there are too many."""
        part = self.model.part(node)
        length = len(part.program.nodes)
        budget = max(1, self.cells // (max(8, length) if part.searches else 1 + length // _SHORT))
        moving = [i for i in axes if self.space.shape[i] > 1]
        most = max(self.space.shape[i] for i in axes) if axes else 1
        while len(moving) > 1 and math.prod(min(most, self.space.shape[i]) for i in moving) > budget:
            most = most * 9 // 10
        box, masses = {}, np.ones(())
        for i in axes:
            grid = self.space.axes[i].grid
            starts = np.arange(len(grid))
            if len(grid) > most:
                starts = np.unique(
                    np.searchsorted(grid.levels.lo, Grid.graded(most).levels.lo[:-1]).clip(0, len(grid) - 1)
                )
            shape = (-1,) + (1,) * masses.ndim if len(starts) > 1 else ()
            for name, x in self.slices[i].items():
                joined = Interval(np.minimum.reduceat(x.lo, starts), np.maximum.reduceat(x.hi, starts))
                box[name] = joined.map(lambda end, shape=shape: end.reshape(shape))  # type: ignore[misc]
            masses = masses * Grid(grid.edges[np.append(starts, len(grid))]).masses.reshape(shape)
        return _tails(range_within(part, box, self._deserved * (1 + _OVERRUN) - self._meter.spent), masses)

    def _applied(self, node: Node, arguments: list[Tails]) -> Tails:
        """One operation on independent p-boxes."""
        moving = max(1, sum(len(lower) + len(upper) > 2 for lower, upper in arguments))
        box, masses = {}, np.ones(())
        undefined: Array = np.zeros((), bool)
        for i, (lower, upper) in enumerate(arguments):
            size = min(8 * self.resolution, int(self.cells ** (1 / moving))) if len(lower) + len(upper) > 2 else 1
            pbox, shape = sliced(lower, upper, Grid.graded(size)), (-1,) + (1,) * i
            box[f"#{i}argument"] = x = Interval(pbox.lower.reshape(shape), pbox.upper.reshape(shape))
            masses = masses * pbox.masses.reshape(shape)
            # An infinite end may stand for an undefined cell, which no later step may narrow.
            unbounded = (np.isinf(x.lo) | np.isinf(x.hi)) & (not self.model.defined)
            if node.op != "where" or i == 0:  # `where` passes a branch on as it is, or drops it
                undefined = undefined | unbounded
        applied = Node(node.op, tuple(map(variable, box)), node.value)
        return _tails(choose(undefined, REALS, self.model.part(applied).enclose(box)), masses)

    def _sum(self, parts: Sequence[Tails]) -> Tails:
        points = min(2**21, min(len(parts), _MOST_TERMS) * self.resolution)
        return independent_sum([p[0] for p in parts], points), independent_sum([p[1] for p in parts], points)

    def _product(self, parts: list[Tails]) -> Tails:
        negative = [float(upper.at(-SMALLEST)) < float(lower.at(-SMALLEST)) for lower, upper in parts]
        flipped = [(part[1], part[0]) if flip else part for part, flip in zip(parts, negative, strict=True)]
        wrong_sign = sum_above(np.array([lower.at(-SMALLEST) for lower, _ in flipped]))
        found = [self._through_logarithms(flipped, wrong_sign, sum(negative) % 2 == 1)] if wrong_sign < 0.01 else []
        if wrong_sign > _NEGATIVE_MASS:
            pair = multiply(variable("a"), variable("b"))
            while len(parts) > 1:
                parts = [*parts[2:], self._applied(pair, parts[:2])]
            found.append(parts[0])
        return best_of([each[0] for each in found]), best_of([each[1] for each in found])

    def _through_logarithms(self, flipped: list[Tails], wrong_sign: float, negative: bool) -> Tails:
        """The product of factors that are positive but for a mass of `wrong_sign`, negated if it is `negative`."""
        logs = [(_mapped(lower, 1, elementary.log), _mapped(upper, -1, elementary.log)) for lower, upper in flipped]
        lower, upper = self._sum(logs)
        # Where a factor may be negative, nothing is claimed.
        lower = loosened(_mapped(lower, 1, elementary.exp), wrong_sign)
        upper = loosened(_mapped(upper, -1, elementary.exp), wrong_sign)
        return (upper, lower) if negative else (lower, upper)


def _mapped(tail: Tail, sign: int, rising: Callable[[Interval], Interval]) -> Tail:
    work.charge(_CELL_WORK / 6 * len(tail))
    values = rising(Interval.at(sign * tail.values)).signed(sign).lo
    return Tail(np.maximum.accumulate(values), tail.cumulative)


def _tails(image: Interval, masses: Array) -> Tails:
    work.charge(_PART_WORK + _CELL_WORK * masses.size)
    image = image.spread(masses.shape).map(np.ravel)
    return RandomSet(image.lo, image.hi, kept_positive(masses.ravel())).tails
