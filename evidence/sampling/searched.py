"""The ranges of samples that need a search. Many small samples are searched as one, which takes far fewer rounds."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evidence.ranges.model import Model, Ranges
from evidence.rigorous.intervals import Box, Interval

_TOGETHER = 50_000
"""Columns in one search: enough to outweigh the fixed cost of its rounds, and under what the search takes at once."""


@dataclass(eq=False)
class SampleRanges:
    """`known` has the ranges of the first columns of a sample."""

    size: int
    known: Ranges

    @property
    def done(self) -> int:
        return len(self.known.outer.lo)


class _Chunk(NamedTuple):
    sample: SampleRanges
    where: slice
    box: Box

    @property
    def size(self) -> int:
        return int(self.where.stop - self.where.start)


def complete(model: Model, samples: Mapping[SampleRanges, Callable[[int], Iterable[tuple[slice, Box]]]]) -> None:
    """Find the ranges that are not yet known. Each sample comes with a source of its cuts from some column on."""
    found = {each: Ranges.blank(each.size) for each in samples if each.done < each.size}
    for batch in _batches(_Chunk(each, *chunk) for each in found for chunk in samples[each](each.done)):
        ranges, start = model.sample_ranges(_joined(batch)), 0
        for chunk in batch:
            found[chunk.sample].put(chunk.where, ranges[start : start + chunk.size])
            start += chunk.size
    for sample, ranges in found.items():
        ranges.put(slice(sample.done), sample.known)
        sample.known = ranges


def _batches(chunks: Iterable[_Chunk]) -> Iterator[list[_Chunk]]:
    batch, size = list[_Chunk](), 0
    for chunk in chunks:
        if batch and size + chunk.size > _TOGETHER:
            yield batch
            batch, size = [], 0
        batch.append(chunk)
        size += chunk.size
    if batch:
        yield batch


def _joined(batch: Sequence[_Chunk]) -> Box:
    joined = {}
    for name in batch[0].box:
        parts = [chunk.box[name].spread((chunk.size,)) for chunk in batch]
        joined[name] = Interval(np.concatenate([x.lo for x in parts]), np.concatenate([x.hi for x in parts]))
    return joined
