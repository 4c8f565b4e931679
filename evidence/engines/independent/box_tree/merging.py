"""Fewer dimensions for the tree: inputs that enter a formula only through one sum become one variable.

Its distribution is their convolution, rounded outward. Each dimension saved is worth far more than any tuning.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from evidence.core import deadline
from evidence.core.randomset import Tail, sliced
from evidence.engines.independent.box_tree.slices import FAR, CutEnds, SlicedLevel, smooth_level
from evidence.formulas.domain import OutsideDomain
from evidence.formulas.node import Node, ordered, replaced, variable
from evidence.formulas.program import Program
from evidence.formulas.rewriting.algebra import sum_node
from evidence.formulas.terms import Terms, terms_of
from evidence.geometry.lattice import independent_sum
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

_POINTS_A_SLICE = 3
"""The lattice of a convolution has this many points for each slice of a table, which balances their errors."""
_LEAST_TRIM = 2e-12
"""A convolution is uncertain by about 1e-12, so its far tails mean nothing."""
_MODERATE = 1e100
"""A term with larger values is not merged, since the lattice clips its range."""
_ANY = "#"
"""The one name of the variable in a term, so that equal terms in different forms are found again."""


@dataclass(frozen=True, eq=False)
class TabledVariable:
    level: SlicedLevel
    ends: CutEnds

    @cached_property
    def lines(self) -> tuple[Array, Array | None]:
        """Along its lower end, and along its upper end if that is another."""
        halving = self.level.halving
        return halving.lines(self.ends.lower), None if self.ends.is_precise else halving.lines(self.ends.upper)


Memo = dict[tuple[tuple[TabledVariable, Node], ...], TabledVariable | None]
"""The sum of some terms, each in one variable. Other forms and other thresholds need the same sums."""


@dataclass(frozen=True)
class Merged:
    root: Node
    variables: dict[str, TabledVariable]
    trimmed: float
    """The mass that was left out of merged variables that were merged again."""


def merged(
    root: Node, variables: Mapping[str, TabledVariable], free: Collection[str], level: SlicedLevel, memo: Memo
) -> Merged:
    """Merge as far as possible, onto slices like those of `level`.

    Only `free` variables take part: precise ones, each independent of all others.
    """
    known, loose, trimmed = dict(variables), set(free), 0.0
    given = {each.level for each in variables.values()}
    while groups := _groups(sums := _sums(root), loose):
        changes = {row: dict(terms) for row, terms in sums.items()}
        for shapes, scales in groups:
            terms = tuple((known[name], _anonymous(sum_node(shape.items()), name)) for name, shape in shapes.items())
            if terms not in memo:
                memo[terms] = _sum(terms, level)
            if (total := memo[terms]) is None:
                loose -= {name for name, (own, term) in zip(shapes, terms, strict=True) if _values(term, own) is None}
                continue
            trimmed += sum(own.level.trimmed for own, _ in terms if own.level not in given) * (len(terms) > 1)
            known[name := f"#{len(known)}"] = total
            loose.add(name)
            for row, scale in scales.items():
                others = {t: w for t, w in changes[row].items() if len(t.uses) != 1 or t.uses.keys().isdisjoint(shapes)}
                changes[row] = others | {variable(name): scale}
        root = _rebuilt(root, {row: terms for row, terms in changes.items() if terms != sums[row]})
    return Merged(root, {name: known[name] for name in root.uses}, trimmed)


def sum_level(size: int, trim: float) -> SlicedLevel:
    """The slices of a merged variable."""
    return smooth_level(size, (max(trim, _LEAST_TRIM),) * 2, (True, True))


def _anonymous(term: Node, name: str) -> Node:
    return replaced(term, {variable(name): variable(_ANY)})


def _sums(root: Node) -> dict[Node, Terms]:
    """The root, and each argument of an operation that is no sum and joins several variables, as sums."""
    found, pending = dict[Node, Terms](), [root]
    while pending:
        if (row := pending.pop()) not in found:
            found[row] = terms_of(row)
            pending += [arg for term in found[row] if len(term.uses) > 1 or term.op == "curve" for arg in term.args]
    return found


def _groups(sums: Mapping[Node, Terms], loose: Collection[str]) -> list[tuple[dict[str, Terms], dict[Node, Fraction]]]:
    """Variables that always occur together as one sum of one-variable terms: those, and its multiple in each row."""
    occurrences: defaultdict[str, dict[Node, Terms]] = defaultdict(dict)
    for row, terms in sums.items():
        for term, weight in terms.items():
            if len(term.uses) == 1:
                occurrences[next(iter(term.uses))].setdefault(row, {})[term] = weight
    groups: defaultdict[tuple[tuple[Node, Fraction], ...], dict[str, Terms]] = defaultdict(dict)
    for name, by_row in occurrences.items():
        shape = next(iter(by_row.values()))
        lead, unit = next(iter(shape.items()))
        if name not in loose or not unit or any(term.op == "curve" for term in ordered(*shape)):
            continue
        scales = {row: terms.get(lead, Fraction(0)) / unit for row, terms in by_row.items()}
        if all(terms == {t: w * scales[row] for t, w in shape.items()} for row, terms in by_row.items()):
            groups[tuple(scales.items())][name] = shape
    return [
        (shapes, dict(scales))
        for scales, shapes in groups.items()
        if len(shapes) > 1 or any(term.op != "input" for shape in shapes.values() for term in shape)
    ]


def _rebuilt(root: Node, changes: Mapping[Node, Terms]) -> Node:
    new: dict[Node, Node] = {}
    for node in ordered(root):
        new[node] = own = node.on(new[arg] for arg in node.args)
        if node in changes:
            new[node] = sum_node((own if t == node else new.get(t, t), w) for t, w in changes[node].items())
    return new[root]


def _values(term: Node, own: TabledVariable) -> Interval | None:
    """A one-variable term on each slice; None if it may be undefined or unbounded on one."""
    slices, doubt = own.ends.outer, OutsideDomain()
    if max(slices.hi.max(), -slices.lo.min()) >= FAR:
        return None
    values = Program(term).intervals({_ANY: slices}, doubt).spread(slices.lo.shape)
    usable = not np.any(doubt.maybe) and values.lo.min() > -_MODERATE and values.hi.max() < _MODERATE
    return values if usable else None


def _sum(terms: Sequence[tuple[TabledVariable, Node]], level: SlicedLevel) -> TabledVariable | None:
    parts = [(own.level, values) for own, term in deadline.watched(terms) if (values := _values(term, own)) is not None]
    if len(parts) < len(terms):
        return None
    if len(parts) == 1:
        return TabledVariable(parts[0][0], CutEnds.precise(parts[0][1]))
    points = _POINTS_A_SLICE * len(level.grid) * max(1, len(parts) // 4)
    lower, upper = (
        independent_sum([Tail.of(values.signed(sign).lo, own.masses) for own, values in parts], points)
        for sign in (1, -1)
    )
    # A level of its own, since two variables on one level would move together.
    return TabledVariable(replace(level), CutEnds.precise(sliced(lower, upper, level.grid).intervals[level.kept]))
