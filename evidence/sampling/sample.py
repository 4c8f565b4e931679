"""The images of sampled cuts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from evidence.core.errors import warn
from evidence.core.events import Event
from evidence.core.numbers import exact, text
from evidence.geometry.ties import TieDecider
from evidence.problem.case import Case
from evidence.ranges.enclosure import distinct_rows
from evidence.ranges.model import Ranges
from evidence.rigorous.allowances.ranges import END_ROUNDING, TIE_MARGIN
from evidence.rigorous.allowances.sampling import RANGE_ROUNDING
from evidence.rigorous.exact import Array, float_above
from evidence.rigorous.intervals import Box, Interval, choose
from evidence.rigorous.rational import ExactBox, Span
from evidence.rigorous.rounding import up
from evidence.sampling.confidence import Pair
from evidence.sampling.draws import Draws
from evidence.sampling.searched import SampleRanges, complete

MOST_SAMPLES = 50_000_000
"""Their images take 800 MB."""
_CHUNK = 2**14
"""Columns at a time for a formula, which keeps its arrays in the processor's cache."""
_TIES = 5000
"""The work in exact arithmetic for one event, in ties: some five seconds. Equal samples are decided once."""
_JUMP_TIES = 250
"""The same for proofs where a search on a model that jumps was unfinished. Few such samples are ties."""
_FEW_TIES = 100
"""So many distinct ties go straight to exact arithmetic, where a search for witnesses in floats may be slow."""
_ATOMS = 20
"""The commonest ends of an input's cuts, for which it is looked up whether their floats are exact."""
_SHOWN_PROGRESS = 2_000_000
"""A larger sample takes long enough to report its progress."""
_WARNED_SHARE = 1e-4
"""A smaller share of undefined samples gets a note, but no warning."""


@dataclass(frozen=True)
class Spare:
    """An α that is drawn for each sample: this one of the spare rows of levels."""

    row: int


Alpha: TypeAlias = Array | float | Spare
"""One α for all columns, one for each, or a row of the draws."""


class Sample:
    """Output intervals, one for each column of `draws`.

    `alphas` replaces the level of each possibilistic input, and gives the α of fuzzy parameters. The images of an
    `earlier` sample, of the first columns, are taken over.
    """

    def __init__(
        self, case: Case, draws: Draws, alphas: Mapping[str, Alpha] | None = None, earlier: "Sample | None" = None
    ) -> None:
        self.case, self._model, self._draws, self.alphas = case, case.model, draws, alphas or {}
        self.size = draws.size
        self._known = Interval(np.zeros(0), np.zeros(0)) if earlier is None else earlier.image
        self.may_be_loose: bool = self._model.searches or (earlier is not None and earlier.may_be_loose)
        """Whether some image may be wider than its range. It is settled once `image` is known."""
        self.searched: SampleRanges = SampleRanges(
            self.size, Ranges.blank(0) if earlier is None else earlier.searched.known
        )
        """The ranges, if the model needs a search for them."""

    def _level(self, name: str, levels: Array, where: slice | Array) -> tuple[Array, Array | None]:
        level, sign = self.case.coupling.place[name]
        u = levels[level] if sign > 0 else 1 - levels[level]
        if name not in self.alphas:
            return u, None
        given = self.alphas[name]
        if isinstance(given, Spare):
            alpha = levels[len(self.case.coupling.levels) + given.row]
        else:
            alpha = np.asarray(given)[where] if np.ndim(given) else np.reshape(given, 1)
        return (alpha, None) if self.case.inputs[name].nested else (u, alpha)

    def _box(self, levels: Array, where: slice | Array) -> dict[str, Interval]:
        """The cuts at `levels`, which are the columns `where` of the draws."""
        inputs, nominal = self.case.inputs, self._model.nominal
        return {
            name: inputs[name].cut(*self._level(name, levels, where), nominal=nominal) for name in self._model.names
        }

    def boxes(self, start: int = 0) -> Iterator[tuple[slice, dict[str, Interval]]]:
        """The cuts from one column on, in chunks."""
        for where, levels in self._draws.chunks(self.size if self._model.nominal else _CHUNK, start):
            yield where, self._box(levels, where)
            if self.size > _SHOWN_PROGRESS:
                self.case.progress("samples", where.stop, self.size)

    @cached_property
    def image(self) -> Interval:
        if self._model.searches:
            return self._ranges.outer
        lo, hi = np.empty(self.size), np.empty(self.size)
        done = len(self._known.lo)
        lo[:done], hi[:done] = self._known.lo, self._known.hi
        for where, box in self.boxes(done):
            found = self._model.sample_ranges(box)
            lo[where], hi[where] = found.outer.lo, found.outer.hi
            self.may_be_loose |= found.reached is not found.outer
        return Interval(lo, hi)

    @property
    def _ranges(self) -> Ranges:
        search_together([self])
        return self.searched.known

    @cached_property
    def attained(self) -> Interval:
        """What each image is sure to reach. It is `image` itself unless a search or rounding has left some too wide."""
        image = self.image
        if not self.may_be_loose:
            return image
        with np.errstate(invalid="ignore", over="ignore"):
            play = np.nan_to_num(RANGE_ROUNDING * np.maximum(np.abs(image.lo), np.abs(image.hi)), posinf=0.0)
            wide = image.hi - image.lo > play
        if not self._model.defined:  # a sample that may be undefined counts as everything, and has a note of its own
            wide &= (image.lo > -np.inf) | (image.hi < np.inf)
        if not wide.any():
            return image
        found = self._reached(wide)
        with np.errstate(invalid="ignore", over="ignore"):
            lo = np.where(wide & (found.lo > image.lo + play), np.minimum(found.lo, image.hi), image.lo)
            hi = np.where(wide & (found.hi < image.hi - play), np.maximum(found.hi, image.lo), image.hi)
        return image if np.array_equal(lo, image.lo) and np.array_equal(hi, image.hi) else Interval(lo, hi)

    def _reached(self, wanted: Array) -> Interval:
        """The values that the search came upon. Where it gave none, witnesses are sought on the `wanted` columns."""
        reached = (self._ranges if self._model.searches else Ranges.blank(self.size)).reached
        missing = wanted & (reached.lo == np.inf)
        for where, box in self.boxes() if missing.any() else ():
            if len(own := np.flatnonzero(missing[where])):
                found = self._model.attain({name: x.spread(missing[where].shape)[own] for name, x in box.items()})
                reached.lo[own + where.start], reached.hi[own + where.start] = found.lo, found.hi
        return reached

    @property
    def is_finished(self) -> bool:
        return self.attained is self.image

    @cached_property
    def unbounded(self) -> float:
        """The share of samples that count as [−∞, ∞]."""
        share = np.count_nonzero((self.image.lo == -np.inf) & (self.image.hi == np.inf)) / self.size
        if share >= _WARNED_SHARE and not self._model.nominal:
            warn(unbounded_note(share))
        return float(share)

    def _exact_cut(self, name: str, levels: Array, column: int) -> Span:
        found = self._level(name, levels[:, None], np.array([column]))
        u, alpha = (x if x is None else Fraction(exact(x[0])) for x in found)
        assert u is not None
        return self.case.inputs[name].span(u, alpha)

    def _exact_box(self, levels: Array, columns: Array, k: int) -> ExactBox:
        return {name: self._exact_cut(name, levels[:, k], columns[k]) for name in self._model.names}

    @cached_property
    def noise(self) -> float:
        """How far rounding may have moved an end."""
        where, levels = next(self._draws.chunks(32))
        return self._model.noise(self._box(levels, where))

    def meets(self, event: Event) -> Array:
        """Which samples meet the event. Equal samples that end within rounding of a threshold are decided once."""
        if self._model.nominal and (adapted := self._model.adapt(event, {})) is not None:
            return np.asarray(adapted.meets(self.image))
        ties = TieDecider(self._model, event, None, self.noise, _TIES)
        found = event.meets(self.image)
        for near, which, columns, levels in self._distinct(found ^ ties.clearly(self.image)):
            found[near] = ties.meets(self.image[columns], partial(self._exact_box, levels, columns))[which]
        return np.asarray(found)

    def surely_meets(self, event: Event, meets: Array) -> Array:
        """Those of `meets` that owe it neither to an image that is too wide nor to a tie that was not decided."""
        model, image = self._model, self.image
        if model.nominal:
            return meets
        limits = [abs(ray.cutoff) for part in event.parts for ray in part]
        margin = self.noise + TIE_MARGIN * max(limits, default=0.0)
        sure = meets & event.meets(self.attained, margin)
        if np.array_equal(sure, meets):
            return meets
        sure |= meets & ~(~event).meets(image)
        budget = _JUMP_TIES if model.searches and not model.continuous else _TIES
        ties = TieDecider(model, event, None, self.noise, budget, inner=True)
        for near, which, columns, levels in self._distinct(meets & ~sure & ~ties.clearly(image)):
            reach = Ranges.blank(len(columns)).reached
            if len(columns) > _FEW_TIES or not self.may_be_loose:
                reach = model.attain(self._inner_cuts(levels, columns)).spread(columns.shape)
            if not self.may_be_loose:
                # An end that is the limit itself was not rounded, as the 0 of |x| is not. An underflow or a saturation
                # gives such an end too, but then the witness comes as near.
                unrounded = _ends_on_limit(image[columns], event) & ~event.meets(reach, -margin)
                reach = choose(unrounded, image[columns], reach)
            sure[near] = ties.meets(reach, partial(self._exact_box, levels, columns), image[columns])[which]
        return np.asarray(sure)

    def _distinct(self, wanted: Array) -> Iterator[tuple[Array, Array, Array, Array]]:
        """The wanted columns in lots: their numbers, their groups of equal cuts, and each group's column and levels."""
        for near, levels in self._draws.columns(np.flatnonzero(wanted)):
            ends = [np.broadcast_to(end, near.shape) for x in self._box(levels, near).values() for end in (x.lo, x.hi)]
            first, which = distinct_rows(ends or [np.zeros(len(near))])
            yield near, which, near[first], levels[:, first]

    def _inner_cuts(self, levels: Array, columns: Array) -> Box:
        """The cuts of some columns without their outward rounding, which could itself decide a tie."""

        def inner_end(name: str, cut: Interval, sign: int) -> Array:
            ends = np.broadcast_to(cut.signed(sign).lo, columns.shape)
            values, first, which, counts = np.unique(ends, return_index=True, return_inverse=True, return_counts=True)
            inner = up(values, END_ROUNDING)
            for k in np.argsort(-counts)[:_ATOMS]:
                end = self._exact_cut(name, levels[:, first[k]], columns[first[k]]).signed(sign).lo
                inner[k] = float_above(end)
            return np.asarray(sign * inner[which])

        cuts = self._box(levels, columns)
        return {name: Interval(inner_end(name, cut, 1), inner_end(name, cut, -1)) for name, cut in cuts.items()}


def _ends_on_limit(image: Interval, event: Event) -> Array:
    rays = (ray for part in event.parts for ray in part if ray.cutoff == ray.limit)
    return np.asarray(np.any([image.signed(ray.sign).lo == ray.cutoff for ray in rays], axis=0))


def search_together(samples: Sequence[Sample]) -> None:
    """Find the ranges of samples of one model now, if they need a search."""
    if samples and samples[0].case.model.searches:
        complete(samples[0].case.model, {each.searched: each.boxes for each in samples})


def unbounded_note(share: float) -> str:
    return f"A share of {text(share, 1, 3)} of the samples may leave the model's domain, and count as [-inf, inf]."


def unfinished_notes(doubts: Sequence[float], intervals: Sequence[Pair]) -> list[str]:
    """A note, if what is owed to unfinished ranges is a tenth or more of an interval."""
    if not any(doubt > 0.1 * (high - low) for doubt, (low, high) in zip(doubts, intervals, strict=True)):
        return []
    return [
        "The search for the model's range was unfinished on some samples, or rounding left it open, so the estimate "
        "may be too wide; the confidence intervals allow for that."
    ]


def over_layers(values: Array) -> tuple[Array, Array]:
    """The least and the most that an average over α-levels, which are the rows, could stand for.

    Each draw is monotone in α, so the left and the right sum enclose its integral.
    """
    left, right = (values[0], values[0]) if len(values) == 1 else (values[:-1].mean(axis=0), values[1:].mean(axis=0))
    return np.minimum(left, right), np.maximum(left, right)
