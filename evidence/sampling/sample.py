"""The images of sampled cuts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np

from evidence.core.errors import warn
from evidence.core.events import Event
from evidence.core.numbers import exact, text
from evidence.geometry.ties import TieDecider
from evidence.problem.case import Case
from evidence.ranges.model import Ranges
from evidence.rigorous.allowances.sampling import RANGE_ROUNDING
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import ExactBox
from evidence.sampling.confidence import Pair
from evidence.sampling.draws import Draws
from evidence.sampling.searched import SampleRanges, complete

MOST_SAMPLES = 50_000_000
"""Their images take 800 MB."""
_CHUNK = 2**14
"""Columns at a time for a formula, which keeps its arrays in the processor's cache."""
_TIES = 5000
"""The work in exact arithmetic for one event, in ties: some five seconds. Equal samples are decided once."""
_FINISHED = 1e-6
"""A range is finished if values are found this near both its ends, relative to its width."""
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
            image = self._model.enclose_samples(box)
            lo[where], hi[where] = image.lo, image.hi
        return Interval(lo, hi)

    @property
    def _ranges(self) -> Ranges:
        search_together([self])
        return self.searched.known

    @cached_property
    def attained(self) -> Interval:
        """What each image is sure to reach. It is `image` itself unless a search for some range was unfinished."""
        image = self.image
        if not self._model.searches:
            return image
        with np.errstate(invalid="ignore", over="ignore"):
            width, size = image.hi - image.lo, np.maximum(np.abs(image.lo), np.abs(image.hi))
            play = np.nan_to_num(_FINISHED * width + RANGE_ROUNDING * size, posinf=0.0)
        # A sample that may be undefined counts as everything by rule, and has a note of its own.
        wide = (width > play) & ((image.lo > -np.inf) | (image.hi < np.inf))
        if not wide.any():
            return image
        found = self._reached(wide)
        with np.errstate(invalid="ignore", over="ignore"):
            lo = np.where(wide & (found.lo > image.lo + play), np.minimum(found.lo, image.hi), image.lo)
            hi = np.where(wide & (found.hi < image.hi - play), np.maximum(found.hi, image.lo), image.hi)
        return image if np.array_equal(lo, image.lo) and np.array_equal(hi, image.hi) else Interval(lo, hi)

    def _reached(self, wanted: Array) -> Interval:
        """The values that the search came upon. Where it gave none, witnesses are sought on the `wanted` columns."""
        reached = self._ranges.reached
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

    def _exact_box(self, levels: Array, column: int) -> ExactBox:
        box = {}
        for name in self._model.names:
            found = self._level(name, levels[:, None], np.array([column]))
            u, alpha = (x if x is None else Fraction(exact(x[0])) for x in found)
            assert u is not None
            box[name] = self.case.inputs[name].span(u, alpha)
        return box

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
        for near, levels in self._draws.columns(np.flatnonzero(found ^ ties.clearly(self.image))):
            found[near] = self._decided(ties, near, levels)
        return np.asarray(found)

    def _decided(self, ties: TieDecider, near: Array, levels: Array) -> Array:
        ends = [np.broadcast_to(end, near.shape) for x in self._box(levels, near).values() for end in (x.lo, x.hi)]
        _, first, which = np.unique(np.column_stack([near * 0, *ends]), axis=0, return_index=True, return_inverse=True)
        verdicts = ties.meets(self.image[near[first]], lambda k: self._exact_box(levels[:, first[k]], near[first[k]]))
        return np.asarray(verdicts[which.ravel()])

    def surely_meets(self, event: Event, meets: Array) -> Array:
        """Those of `meets` that do not owe it to an unfinished range."""
        return meets if self.is_finished else meets & (event.meets(self.attained) | ~event.meets(self.image))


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
        "The search for the model's range was unfinished on some samples, so the estimate may be too wide; "
        "the confidence intervals allow for that."
    ]


def over_layers(values: Array) -> tuple[Array, Array]:
    """The least and the most that an average over α-levels, which are the rows, could stand for.

    Each draw is monotone in α, so the left and the right sum enclose its integral.
    """
    left, right = (values[0], values[0]) if len(values) == 1 else (values[:-1].mean(axis=0), values[1:].mean(axis=0))
    return np.minimum(left, right), np.maximum(left, right)
