"""The search put to proofs that an expression is defined, or keeps its sign, throughout a box."""

from dataclasses import dataclass

import numpy as np

from evidence.formulas.domain import OutsideDomain
from evidence.formulas.node import Node
from evidence.formulas.program import Program
from evidence.ranges.bisection.boxes import Enclosure
from evidence.ranges.bisection.enclosures import DomainEnclosure, LinearEnclosure, NaturalEnclosure
from evidence.ranges.bisection.search import Limit, least
from evidence.rigorous.exact import LARGEST, Array
from evidence.rigorous.intervals import Box, Interval, middle

MOST_BOXES = 20_000
"""A proof that needs more is given up."""
_MOST_WORK = 1e6
"""So is one that needs more than this, a second, which it does only on a formula of hundreds of operations."""
_ROUNDS = 48
"""After so many halvings, what is left is a point at which the claim only just holds, or only just fails."""
_PLAIN_LIMIT = Limit(boxes=MOST_BOXES, work=_MOST_WORK, rounds=24)
"""For plain intervals alone, which gain little from going deep."""
_PROBES = 256
"""Points that are tried before a search. So many take hardly longer than one."""
_LEAST_POSITIVE = float(np.finfo(float).smallest_subnormal)


@dataclass(frozen=True)
class _AtLeast:
    """The goal of a proof that the least value is at least `level`. A value below that ends the search."""

    level: float

    def enough(self, best: Array, first: Array, owner: Array) -> Array:
        return np.where(best[owner] < self.level, -np.inf, self.level)

    def scale(self, best: Array, owner: Array) -> float:
        """None is needed, since every box has to be closed."""
        return 0.0


def defined_on(program: Program, cells: Box, limit: Limit) -> Array:
    """The cells of a list on which the expression is proved to be defined."""
    root, names = program.nodes[-1], list(cells)
    enclosures: list[Enclosure] = [
        DomainEnclosure(program, cells),
        LinearEnclosure(root, names, jumps=not program.continuous),
    ]
    return np.asarray(least(cells, names, (1,), enclosures, _AtLeast(-LARGEST), limit).bound[::2] > -np.inf)


def is_defined(root: Node, box: Box, most: int = MOST_BOXES) -> bool:
    """Whether the formula is proved to be defined at every point of the box."""
    program, outside = Program(root), OutsideDomain()
    program.intervals(box, outside)
    if not np.any(outside.maybe):
        return True
    if np.any(outside.final) or not root.repeated:
        return False
    cell, at_probes = _one_cell(root, box), OutsideDomain()
    program.intervals(_probes(cell), at_probes)
    return not np.any(at_probes.maybe) and bool(defined_on(program, cell, Limit(most, _MOST_WORK, _ROUNDS))[0])


def sign_of(root: Node, box: Box, *, strict: bool = True, most: int = MOST_BOXES) -> int:
    """1 or -1 if the formula is proved to be defined and to have that sign on the whole box, and otherwise 0.

    Unless `strict`, zero counts as either sign.
    """
    sign = _sign(
        Program(root), box, _LEAST_POSITIVE if strict else 0.0, Limit(most, _MOST_WORK, _ROUNDS), by_lines=True
    )
    return sign if sign and is_defined(root, box, most) else 0


def sign_where_defined(program: Program, box: Box) -> int:
    """The same, with zero as either sign, for a slope: it may be unbounded, and have no value at a kink."""
    return _sign(program, box, 0.0, _PLAIN_LIMIT, by_lines=False)


def _sign(program: Program, box: Box, margin: float, limit: Limit, *, by_lines: bool) -> int:
    """The sign for which sign·f ≥ margin is proved, or 0."""
    root = program.nodes[-1]
    sign = _common_sign(program.intervals(box), margin)
    if sign or not root.repeated:
        return sign
    cell = _one_cell(root, box)
    if not (sign := _common_sign(program.intervals(_probes(cell)), margin)):
        return 0
    enclosures: list[Enclosure] = [NaturalEnclosure(program)]
    if by_lines:
        enclosures.append(LinearEnclosure(root, list(cell)))
    bound = least(cell, list(cell), (sign,), enclosures, _AtLeast(margin), limit).bound[int(sign < 0)]
    return sign if bound >= margin else 0


def _common_sign(values: Interval, margin: float) -> int:
    return next((sign for sign in (1, -1) if np.all(values.signed(sign).lo >= margin)), 0)


def _one_cell(root: Node, box: Box) -> Box:
    return {name: box[name].map(np.atleast_1d) for name in root.uses}


def _probes(cell: Box) -> Box:
    """Points of the cell, most of them near its edges, where a counter-example tends to be."""
    shares = np.clip(np.random.default_rng(0).uniform(-0.5, 1.5, (len(cell), _PROBES)), 0, 1)
    probes = {}
    for (name, x), share in zip(cell.items(), shares, strict=True):
        with np.errstate(all="ignore"):
            points = np.clip((1 - share) * x.lo + share * x.hi, x.lo, x.hi)
        probes[name] = Interval.at(np.where(np.isfinite(points), points, middle(x)))
    return probes
