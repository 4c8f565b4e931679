"""Choosing the slices: those that `n` asks for, and otherwise as many as a budget of cells allows."""

import math
from collections.abc import Mapping
from functools import reduce

from evidence.core.errors import EvidenceError, suggest
from evidence.core.grid import Grid
from evidence.core.numbers import count
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.evidence.mixture import Mixture
from evidence.problem.case import Case

MOST_SLICES = 5_000_000
SliceCounts = int | Mapping[str, int] | None


def _counts(case: Case, n: SliceCounts) -> dict[str, int]:
    if not isinstance(n, Mapping):
        return {} if n is None else dict.fromkeys(case.inputs, count(n, "n", most=MOST_SLICES))
    for name in (name for name in n if name not in case.inputs):
        raise EvidenceError(f"n: {name!r} is not an input. {suggest(name, case.inputs)}")
    return {name: count(value, f"n for {name}", most=MOST_SLICES) for name, value in n.items()}


class Slicing:
    """The grids of a problem's levels. Levels that are `open` are the engine's to choose."""

    def __init__(self, case: Case, n: SliceCounts, *, exact: bool = False) -> None:
        self._case, self._counts = case, _counts(case, n)
        # Fractions need settled slices, and a mixture has some of its own.
        self._pieces = {name: x.outline.masses for name, x in case.inputs.items() if exact and isinstance(x, Mixture)}
        used = case.model.names
        self._levels = [{n: sign for n, sign in level.items() if n in used} for level in case.coupling.levels]
        self.open = [i for i, level in enumerate(self._levels) if any(map(self._is_open, level))]
        self.sliceable = [
            i for i, level in enumerate(self._levels) if not all(isinstance(case.inputs[n], Focal) for n in level)
        ]
        self.asked = any(name in self._counts and not isinstance(case.inputs[name], Focal) for name in used)
        """Whether `n` applies to any input."""
        self.least = [len(grid) for grid in self.grids(1)]
        self.varying = [i for i, size in enumerate(self.least) if size > 1 or i in self.open]

    def _is_open(self, name: str) -> bool:
        return name not in self._counts and name not in self._pieces and not isinstance(self._case.inputs[name], Focal)

    def _grid(self, name: str, size: int) -> Grid:
        value = self._case.inputs[name]
        if isinstance(value, Focal):
            return value.masses
        if name in self._counts:
            return Grid.equal(self._counts[name])
        return self._pieces[name] if name in self._pieces else value.grid(size)

    def grids(self, size: int) -> list[Grid]:
        """About `size` slices for each open level."""
        result = []
        for level in self._levels:
            own = [self._grid(n, size) if s > 0 else self._grid(n, size).mirrored() for n, s in level.items()]
            result.append(reduce(Grid.merged, own) if own else Grid.equal(1))
        return result

    def within(self, cells: float, most: int, *, frontier: bool = False) -> list[Grid]:
        """The finest grids, up to `most` slices each, that keep the table or its frontier near `cells`."""
        return self.grids(self.size_within(cells, most, frontier=frontier))

    def size_within(self, cells: float, most: int, *, frontier: bool = False) -> int:
        size, open_ = most, set(self.open)
        fixed = [self.least[i] for i in self.varying if i not in open_]
        count, settled, longest = len(self.varying) - len(fixed), math.prod(fixed), max(fixed, default=1)
        while size > 1:
            # A frontier's longest axis costs nothing.
            free = max(longest, size if count else 1) if frontier else 1
            if settled * size**count // free <= cells:
                break
            size = size * 29 // 30
        return size
