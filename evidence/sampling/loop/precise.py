"""Samples of a formula whose inputs are all precise, as they are once the unknowns are fixed."""

from functools import cached_property

import numpy as np

from evidence.formulas.program import Doubt
from evidence.ranges.formula import Formula
from evidence.rigorous.intervals import Box, Interval
from evidence.sampling.sample import Sample

_THIN = 1e-8
"""An image is as good as a point if its width is this share of its own size plus the usual size."""


class PreciseSample(Sample):
    """The cuts are points but for rounding, so repeated inputs need no search, which would take most of the time."""

    @cached_property
    def image(self) -> Interval:
        parts = [self._enclosed(box, where.stop - where.start) for where, box in self.boxes()]
        return Interval(np.concatenate([each.lo for each in parts]), np.concatenate([each.hi for each in parts]))

    @cached_property
    def attained(self) -> Interval:
        return self.image

    def _enclosed(self, box: Box, size: int) -> Interval:
        model, doubt = self._model, Doubt()
        assert isinstance(model, Formula)
        image = model.program.intervals(box, doubt).spread((size,)).map(np.array)
        with np.errstate(invalid="ignore", over="ignore"):
            magnitude = np.minimum(np.abs(image.lo), np.abs(image.hi))
            wide = doubt.maybe | ~(image.hi - image.lo <= _THIN * (magnitude + np.median(magnitude)))
        if wide.any():
            closer = model.enclose_samples({name: x.spread((size,))[wide] for name, x in box.items()})
            image.lo[wide], image.hi[wide] = closer.lo, closer.hi
        return image
