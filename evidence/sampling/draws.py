"""The levels of a sample, with the stated dependence put in. They follow from the seed, so few need be held."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.problem.case import Case
from evidence.problem.copulas import Gaussian
from evidence.problem.coupling import Block
from evidence.rigorous.exact import Array
from evidence.sampling.designs import Design, inside

_CHUNK = 2**22
"""Levels in one chunk, 32 MB of them."""
_KEPT = 2**24
"""Up to this many levels are kept. More are drawn again when they are needed."""
MOST_AT_ONCE = 10**8
"""A replicate of an even design cannot be drawn in parts, and this many levels take 800 MB."""
_REORDERING_COPIES = 5
"""Re-ordering holds about so many arrays of the size of its levels."""


@dataclass(frozen=True, eq=False)
class Draws:
    """A row for each level of the problem, then `spare` independent rows; a column for each sample.

    The samples are drawn in lots of these `sizes`, so that a further lot leaves the earlier ones as they were.
    """

    case: Case
    design: Design
    seed: int
    sizes: tuple[int, ...]
    spare: int = 0

    def __post_init__(self) -> None:
        if self.design.independent or not self.sizes:
            return
        replicate = int(np.diff(self.design.groups(max(self.sizes))).max())
        reordered = sum(len(block.places) for block in self._blocks if self._is_reordered(block))
        if replicate * self._dimensions + _REORDERING_COPIES * reordered * max(self.sizes) > MOST_AT_ONCE:
            raise EvidenceError(
                f"{max(self.sizes):,} samples of {len(self.case.inputs):,} inputs in this design are past the limit of "
                f"{MOST_AT_ONCE:,} levels held at once; ask for fewer, or use design='plain' without iman_conover"
            )

    @property
    def size(self) -> int:
        return sum(self.sizes)

    @property
    def _rows(self) -> int:
        return len(self.case.coupling.levels) + self.spare

    @cached_property
    def _blocks(self) -> list[Block]:
        return [block for block in self.case.coupling.stated() if block.copula is not None]

    @property
    def _dimensions(self) -> int:
        """Each copula may use two more rows."""
        return self._rows + 2 * len(self._blocks)

    def _is_reordered(self, block: Block) -> bool:
        return self.design.iman_conover and block.by_ranks and isinstance(block.copula, Gaussian)

    def chunks(self, most: int, start: int = 0) -> Iterator[tuple[slice, Array]]:
        """The columns from `start` on, at most `most` at a time, each lot with its place."""
        step, first = min(most, self._step), 0
        for levels in [self._kept] if self.size * self._dimensions <= _KEPT else self._drawn():
            for offset in range(max(0, start - first), levels.shape[1], step):
                part = levels[:, offset : offset + step]
                yield slice(first + offset, first + offset + part.shape[1]), part
            first += levels.shape[1]

    def columns(self, wanted: Array) -> Iterator[tuple[Array, Array]]:
        """Some columns, given in rising order: their numbers and their levels, a few at a time."""
        for where, levels in self.chunks(self.size) if len(wanted) else ():
            own = wanted[slice(*np.searchsorted(wanted, [where.start, where.stop]))]
            if len(own):
                yield own, levels[:, own - where.start]
            if where.stop > wanted[-1]:
                return

    @property
    def _step(self) -> int:
        return max(1, _CHUNK // self._dimensions)

    @cached_property
    def _kept(self) -> Array:
        parts = list(self._drawn())
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def _drawn(self) -> Iterator[Array]:
        if self.design.independent:
            return self._plain()
        return self._replicates()

    def _plain(self) -> Iterator[Array]:
        """Each lot takes the generator's numbers row after row. Skipping ahead gives some columns without the rest."""
        used = 0
        for size in self.sizes:
            for start in range(0, size, self._step):
                u, bits = np.empty((self._dimensions, min(self._step, size - start))), np.random.PCG64(self.seed)
                bits.advance(used + start)
                for row in u:
                    np.random.Generator(bits).random(out=row)
                    bits.advance(size - len(row))
                yield self._coupled(inside(u), {})
            used += size * self._dimensions

    def _replicates(self) -> Iterator[Array]:
        rng = np.random.default_rng(self.seed)
        for size in self.sizes:
            whole = {
                number: self.design.reordered(block.copula.root, size, rng)
                for number, block in enumerate(self._blocks)
                if self._is_reordered(block) and isinstance(block.copula, Gaussian)
            }
            edges = self.design.groups(size)
            for start, stop in pairwise(edges):
                u = self.design.uniform(self._dimensions, stop - start, rng)
                for first in range(0, stop - start, self._step):
                    own = slice(first, first + self._step)
                    given = {number: rows[:, start:stop][:, own] for number, rows in whole.items()}
                    yield self._coupled(u[:, own].copy(), given)
                del u

    def _coupled(self, u: Array, reordered: dict[int, Array]) -> Array:
        for number, block in enumerate(self._blocks):
            assert block.copula is not None
            rows, extra = [level for level, _ in block.places], self._rows + 2 * number
            drawn = (
                reordered[number] if number in reordered else inside(block.copula.draw(u[rows], u[extra : extra + 2]))
            )
            u[rows] = [each if sign > 0 else 1 - each for each, (_, sign) in zip(drawn, block.places, strict=True)]
        return u[: self._rows]
