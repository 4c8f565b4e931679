"""Statements about dependence, put together as levels, blocks and constraints."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, UnsuitedError
from evidence.problem.copulas import Clayton, Copula, Frank, Gaussian, Gumbel
from evidence.problem.dependence import EIGENVALUE_NOISE, QUADRANT_SIGNS, Statement, check_definite
from evidence.rigorous.exact import Array

Place = tuple[int, int]
"""The number of a level, and -1 if an input runs against it."""


@dataclass(frozen=True, eq=False)
class Block:
    """Levels with a known joint distribution: a copula, or independence if there is none."""

    places: tuple[Place, ...]
    copula: Copula | None = None
    by_ranks: bool = False
    """Whether the copula only stands in for stated rank correlations."""


@dataclass(frozen=True)
class Constraint:
    """Partial knowledge of a pair: a range of rank correlation, or else positive quadrant dependence.

    Negative quadrant dependence is the positive one with the second level reversed.
    """

    places: tuple[Place, ...]
    ranks: tuple[Fraction, Fraction] | None


def _components(pairs: Iterable[tuple[Any, Any]]) -> list[list[Any]]:
    import networkx as nx

    return sorted(sorted(component) for component in nx.connected_components(nx.Graph(list(pairs))))


class Coupling:
    """Inputs that are perfectly or oppositely dependent share one level. Other statements link levels."""

    def __init__(self, names: Sequence[str], statements: Sequence[Statement]) -> None:
        self._links = [s for s in statements if s.kind not in ("perfect", "opposite")]
        self.place = _places(names, [s for s in statements if s not in self._links])
        self.levels: list[dict[str, int]] = [
            {} for _ in range(1 + max((p[0] for p in self.place.values()), default=-1))
        ]
        for name, (level, sign) in self.place.items():
            self.levels[level][name] = sign
        stated: dict[frozenset[int], Statement] = {}
        for link in self._links:
            for a, b in combinations(link.names, 2):
                pair = frozenset([self.place[a][0], self.place[b][0]])
                if len(pair) == 1:
                    if self.place[a][1] * self.place[b][1] == QUADRANT_SIGNS.get(link.kind):
                        continue  # the tie implies it
                    raise EvidenceError(f"{link} conflicts with the perfect or opposite dependence of {a} and {b}")
                other = stated.setdefault(pair, link)
                kinds = {other.kind, link.kind}
                if kinds == set(QUADRANT_SIGNS):
                    raise EvidenceError(
                        f"{other} and {link} conflict: both hold for {a} and {b} only if these are independent. "
                        "Keep one, or state that"
                    )
                if other is not link and kinds != {"independent"} and not _partial(other, link):
                    raise EvidenceError(f"{other} and {link} both state the dependence of {a} and {b}; keep one")

    def _places_of(self, link: Statement) -> tuple[Place, ...]:
        return tuple(self.place[name] for name in link.names)

    def _block(self, link: Statement) -> Block:
        places = self._places_of(link)
        if link.kind == "independent":
            return Block(places)
        if link.kind == "gaussian":
            return Block(places, Gaussian(link.value.astype(float)))
        if link.value < 0:
            places = (places[0], (places[1][0], -places[1][1]))
        families: dict[str, Callable[[float], Copula]] = {"clayton": Clayton, "frank": Frank, "gumbel": Gumbel}
        return Block(places, families[link.kind](abs(float(link.value))))

    def _rank_blocks(self) -> list[Block]:
        given: dict[tuple[int, int], Fraction] = {}
        for link in (link for link in self._links if link.kind == "rank_correlation"):
            for (i, (a, s)), (j, (b, t)) in combinations(enumerate(self._places_of(link)), 2):
                given[a, b] = given[b, a] = s * t * link.value[i, j]
        blocks = []
        for levels in _components(given) if given else []:
            names = [next(iter(self.levels[level])) for level in levels]
            for (a, first), (b, second) in combinations(zip(levels, names, strict=True), 2):
                if (a, b) not in given:
                    raise UnsuitedError(
                        f"rank correlations link {first} and {second} through other inputs, but theirs is not "
                        "stated. State it (0 if that is meant); only dependence_free can leave it open"
                    )
            ranks: Array = np.array([[float(given.get((a, b), 1)) for b in levels] for a in levels])
            check_definite(ranks, names)
            blocks.append(Block(tuple((level, 1) for level in levels), Gaussian(_from_ranks(ranks)), True))
        return blocks

    def stated(self) -> list[Block]:
        """The blocks for methods that take whatever is not stated as independent."""
        for link in self._links:
            if link.kind in (*QUADRANT_SIGNS, "rank_range"):
                raise UnsuitedError(f"{link} leaves the dependence partly open, which only dependence_free can honour")
        copulas = [link for link in self._links if link.kind not in ("independent", "rank_correlation")]
        blocks = [self._block(link) for link in copulas] + self._rank_blocks()
        return self._completed(blocks, [])

    def free(self) -> tuple[list[Block], list[Constraint]]:
        """The blocks and constraints for the method that leaves whatever is not stated open."""
        known, constraints = [], []
        for link in self._links:
            places = self._places_of(link)
            if link.kind == "rank_correlation":
                pairs = combinations(range(len(places)), 2)
                constraints += [Constraint((places[i], places[j]), (link.value[i, j],) * 2) for i, j in pairs]
            elif link.kind == "rank_range":
                constraints.append(Constraint(places, link.value))
            elif link.kind in QUADRANT_SIGNS:
                constraints += _quadrants(places, QUADRANT_SIGNS[link.kind])
            else:
                known.append(self._block(link))
        self._check_signs(constraints)
        return self._completed(known, constraints), constraints

    def _check_signs(self, constraints: list[Constraint]) -> None:
        """Quadrant dependence fixes the sign of a rank correlation, which a coarse table may not notice."""
        quadrants = {_oriented(each.places) for each in constraints if each.ranks is None}
        for each in constraints:
            levels, sign = _oriented(each.places)
            least, most = each.ranks or (0, 0)
            if (most < 0 and (levels, sign) in quadrants) or (least > 0 and (levels, -sign) in quadrants):
                first, second = (next(iter(self.levels[level])) for level, _ in each.places)
                raise EvidenceError(
                    f"the quadrant dependence of {first} and {second} and the sign of their rank correlation "
                    "contradict each other"
                )

    def _completed(self, blocks: list[Block], constraints: list[Constraint]) -> list[Block]:
        """The blocks, which must not overlap, and one more for each level that is in none."""
        taken = [level for block in blocks for level, _ in block.places]
        for level in taken + [level for constraint in constraints for level, _ in constraint.places if level in taken]:
            if taken.count(level) > 1 or any(level == other for c in constraints for other, _ in c.places):
                raise UnsuitedError(
                    f"{next(iter(self.levels[level]))} is in two statements of dependence that do not give one "
                    "joint distribution; state the dependence of the whole group at once"
                )
        alone = [Block(((level, 1),)) for level in range(len(self.levels)) if level not in taken]
        return sorted(blocks + alone, key=lambda block: min(block.places))


def _partial(a: Statement, b: Statement) -> bool:
    kinds = {a.kind, b.kind}
    return len(kinds - {"rank_range", "rank_correlation"}) == 1 and not kinds.isdisjoint(QUADRANT_SIGNS)


def _oriented(pair: Sequence[Place]) -> tuple[frozenset[int], int]:
    """The levels of a pair, and -1 if just one of them is reversed. Reversing both changes no statement."""
    return frozenset(level for level, _ in pair), pair[0][1] * pair[1][1]


def _quadrants(places: Sequence[Place], sign: int) -> list[Constraint]:
    """One constraint for each pair of different levels."""
    pairs = [(first, (level, sign * turn)) for first, (level, turn) in combinations(places, 2) if first[0] != level]
    return [Constraint(pair, None) for pair in {_oriented(pair): pair for pair in pairs}.values()]


def _from_ranks(ranks: Array) -> Array:
    """The correlations of the Gaussian copula with these rank correlations."""
    matrix: Array = np.where(np.abs(ranks) == 1, ranks, 2 * np.sin(np.pi * ranks / 6))
    if np.linalg.eigvalsh(matrix)[0] < -EIGENVALUE_NOISE:
        raise UnsuitedError(
            "no Gaussian copula has these rank correlations; weaken them a little, or use dependence_free"
        )
    return matrix


def _places(names: Sequence[str], ties: Sequence[Statement]) -> dict[str, Place]:
    # Each input has two nodes, its level and one minus its level; a tie joins them in pairs.
    order = {name: i for i, name in enumerate(names)}
    edges = [
        ((order[tie.names[0]], sign), (order[name], sign * (1 if tie.kind == "perfect" else -1)))
        for tie in ties
        for name in tie.names[1:]
        for sign in (1, -1)
    ]
    leader = {i: (i, 1) for i in order.values()}
    for component in _components(edges) if edges else []:
        first, orientation = component[0]
        if len({i for i, _ in component}) < len(component):
            raise EvidenceError(f"the perfect and opposite dependence of {names[first]} contradict each other")
        leader |= {i: (first, sign * orientation) for i, sign in component}
    numbers = {first: level for level, first in enumerate(sorted({first for first, _ in leader.values()}))}
    return {name: (numbers[leader[i][0]], leader[i][1]) for name, i in order.items()}
