"""From a problem to its integrands: tabulate the inputs, settle which end of each cut matters, rewrite, and merge."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property

import numpy as np

from evidence.core import deadline, work
from evidence.core.grid import Grid
from evidence.engines.independent.box_tree.curves import ScoreCurve, scored_level
from evidence.engines.independent.box_tree.halving import Halving
from evidence.engines.independent.box_tree.integrand import Integrand, Linked, VariableLines
from evidence.engines.independent.box_tree.merging import Memo, Merged, TabledVariable, merged, sum_level
from evidence.engines.independent.box_tree.slices import FAR, CutEnds, SlicedLevel, ends_on, level_for, smooth_level
from evidence.formulas import node as nodes
from evidence.formulas.node import Node
from evidence.formulas.rewriting.algebra import sum_node
from evidence.geometry.directions import directions
from evidence.geometry.trimming import without_tails
from evidence.inputs.base import Input
from evidence.inputs.families.elementary import normal
from evidence.problem.case import Case
from evidence.problem.copulas import Gaussian
from evidence.problem.coupling import Block
from evidence.ranges.formula import Formula
from evidence.ranges.rewriting import Form, Rewriter
from evidence.rigorous import elementary
from evidence.rigorous.allowances.box_tree import cholesky_error
from evidence.rigorous.allowances.masses import SUM_ERROR
from evidence.rigorous.exact import Array, Exact
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import up

_SIGN_TRIMS = (1, 5, 30)
"""An input gives up so many times the usual tail if it then keeps one sign, which opens the way to logarithms."""
_COSTLY_SIGN_TRIMS = (120, 400)
"""These can cost 1% of the probability."""
_MANY_INPUTS = 5
"""Only a formula of so many inputs gains that back."""
_FEW_STEPS = 64
"""An input with fewer steps than this is not merged, since the tree can tell them apart."""
_FEW_INPUTS = 8
"""With more inputs than this it is merged all the same, since a dimension costs more."""
_FEW_FOR_A_MEAN = 3
"""Up to so many inputs, a mean merges none."""
_TABLE_WORK = 0.2
"""Microseconds for each slice of an input, if its quantiles are quick. Slower ones charge for themselves."""
_LEAST_EIGENVALUE = 1e-4
"""Nearer to singular than this, the rounding of a Cholesky factor would move mass that matters."""


def can_tabulate(block: Block) -> bool:
    """A Gaussian copula must not be nearly singular."""
    return not isinstance(block.copula, Gaussian) or np.linalg.eigvalsh(block.copula.correlation)[0] > _LEAST_EIGENVALUE


class Tabulation:
    """The integrands of one problem, on tables of `size` slices that leave out `trim` of each unbounded tail."""

    def __init__(self, case: Case, formula: Formula, blocks: Sequence[Block], size: int, trim: float) -> None:
        self._case, self._formula, self._size, self._trim = case, formula, size, trim
        self._variables: dict[str, TabledVariable] = {}
        self._scored: dict[str, tuple[Node, float]] = {}
        """For each input in a Gaussian block: its normal score in independent ones, and the largest in its table."""
        self._linked: list[tuple[Block, list[SlicedLevel]]] = []
        self._misplaced, self._sum_level, self._kept = 0.0, sum_level(size, trim), cache(self._chosen)
        self._sums: Memo = {}
        self._curve = cache(_curve_of)
        for block in blocks:
            used = [level for level, _ in block.places if self._inputs_on(level)]
            if isinstance(block.copula, Gaussian) and len(used) > 1:
                self._add_gaussian(block, block.copula, used)
            elif block.copula is not None and len(used) > 1:
                self._linked.append((block, [self._add_level(level) for level, _ in block.places]))
            else:
                for level in used:
                    self._add_level(level)
        core = {name: self._variables[name].ends.outer.hull() for name in formula.names}
        # A table clips an infinite end, which a proof must not take at its word.
        self._core = {
            name: Interval(x.lo if x.lo > -FAR else np.float64(-np.inf), x.hi if x.hi < FAR else np.float64(np.inf))
            for name, x in core.items()
        }
        self._rewriter = Rewriter(formula.root, self._core)

    def _inputs_on(self, level: int) -> dict[str, int]:
        return {name: sign for name, sign in self._case.coupling.levels[level].items() if name in self._formula.names}

    def _tabulate(self, number: int, level: SlicedLevel) -> None:
        for name, sign in self._inputs_on(number).items():
            deadline.check()
            work.charge(_TABLE_WORK * len(level.grid))
            value = self._case.inputs[name]
            self._variables[name] = TabledVariable(level, ends_on(value, level, sign, value.one_valued))

    def _add_level(self, number: int) -> SlicedLevel:
        inputs = [(self._case.inputs[name], sign) for name, sign in self._inputs_on(number).items()]
        trim = max((self._trim_for_one_sign(value) for value, _ in inputs), default=self._trim)
        level = level_for(inputs, self._size, trim) if inputs else _one_slice()
        self._tabulate(number, level)
        return level

    def _trim_for_one_sign(self, value: Input) -> float:
        many = len(self._formula.names) >= _MANY_INPUTS
        for times in _SIGN_TRIMS + (_COSTLY_SIGN_TRIMS if many else ()):
            core = without_tails(value, times * self._trim)
            if core.lo > 0 or core.hi < 0:
                return times * self._trim
        return self._trim

    def _add_gaussian(self, block: Block, copula: Gaussian, used: list[int]) -> None:
        rows = [i for i, (level, _) in enumerate(block.places) if level in used]
        correlation = copula.correlation[np.ix_(rows, rows)]
        factor = np.linalg.cholesky(correlation)
        names = [f"#score {level}" for level in used]
        for name in names:
            level = smooth_level(self._size, (self._trim, self._trim), (True, True))
            self._variables[name] = TabledVariable(level, ends_on(normal(0, 1), level, 1, True))
        for weights, row in zip(factor, rows, strict=True):
            number, sign = block.places[row]
            score = sum_node((nodes.variable(n), sign * Fraction(w)) for n, w in zip(names, weights, strict=True) if w)
            level, reach = scored_level(self._size, self._trim)
            self._tabulate(number, level)
            self._scored |= dict.fromkeys(self._inputs_on(number), (score, reach))
        self._misplaced += cholesky_error(correlation)

    @cached_property
    def _directions(self) -> dict[str, int]:
        """For each imprecise input, 1 or -1 if the formula is proved to rise or fall with it on the core, else 0."""
        names = [name for name in self._formula.names if not self._variables[name].ends.is_precise]
        return directions(self._formula, self._rewriter, self._core, names) if names else {}

    def integrands(self, sign: int, limit: Exact | None, of_values: bool) -> Iterator[Integrand]:
        """The integrands of sign·Y ≤ limit, or of every such event. Those `of_values` give sign·Y itself."""
        forms = self._rewriter.forms(limit, sign)
        # A lattice's error falls more slowly than the tree's, so a mean merges only where dimensions are many.
        merging = not of_values or len(self._formula.names) > _FEW_FOR_A_MEAN
        for form in reversed(forms):  # the most rewritten is most often the best
            yield self._integrand(form.of_values() if of_values else form, sign, merging)

    def _chosen(self, name: str, direction: int, logged: bool) -> TabledVariable:
        """The variable that stands for an input: its lower (1) or upper (-1) end or else its cut, or the logarithm."""
        own = self._variables[name]
        ends = CutEnds.precise(own.ends.lower if direction > 0 else own.ends.upper) if direction else own.ends
        if logged:
            lower = _logarithm(ends.lower)
            ends = CutEnds(lower, lower if ends.is_precise else _logarithm(ends.upper))
        return TabledVariable(own.level, ends)

    def _integrand(self, form: Form, sign: int, merging: bool) -> Integrand:
        variables = self._variables | {
            name: self._kept(name, sign * self._directions.get(name, 0), name in form.logged)
            for name in self._formula.names
        }
        curves: dict[str, ScoreCurve] = {}
        changes = {
            nodes.variable(n): self._through_curves(n, variables, curves) for n in self._scored if n in form.root.uses
        }
        root = nodes.replaced(form.root, changes)
        used = {name: variables[name] for name in root.uses}
        linked = [level for _, levels in self._linked for level in levels]
        shared = [each.level for each in used.values()] + linked
        free = [
            name
            for name, each in used.items()
            if each.ends.is_precise and shared.count(each.level) == 1 and merging and not self._is_stepped(name)
        ]
        return self._assembled(form, merged(root, used, free, self._sum_level, self._sums), curves)

    def _is_stepped(self, name: str) -> bool:
        """A lattice would smear the atoms of such an input, which the tree can tell apart."""
        names = self._formula.names
        return name in names and len(names) <= _FEW_INPUTS and len(self._variables[name].level.masses) < _FEW_STEPS

    def _through_curves(self, name: str, variables: dict[str, TabledVariable], curves: dict[str, ScoreCurve]) -> Node:
        """An input of a Gaussian block as a function of its score. An open one also gets a position in its cut."""
        ends, (score, reach) = variables[name].ends, self._scored[name]

        def curve(upper: bool) -> Node:
            curves[key := f"{name} {len(curves)}"] = self._curve(ends, upper, reach)
            return Node("curve", (score,), key)

        lower = curve(False)
        if ends.is_precise:
            return lower
        zero, one = (Interval(np.full(1, end), np.full(1, end)) for end in (0.0, 1.0))
        variables[position := f"#position {name}"] = TabledVariable(_one_slice(), CutEnds(zero, one))
        return nodes.add(lower, nodes.multiply(nodes.variable(position), nodes.subtract(curve(True), lower)))

    def _assembled(self, form: Form, found: Merged, curves: dict[str, ScoreCurve]) -> Integrand:
        linked = [level for _, levels in self._linked for level in levels]
        levels = list(dict.fromkeys([*(each.level for each in found.variables.values()), *linked]))
        halvings = [level.halving for level in levels] or [Halving(np.ones(1))]
        tabled = [VariableLines(name, levels.index(each.level), *each.lines) for name, each in found.variables.items()]
        links = [
            Linked(block.copula, [levels.index(each) for each in own], _copula_edges(block, own))
            for block, own in self._linked
            if block.copula is not None
        ]
        # A form holds on the core alone, so the tails of an input that has cancelled out count too.
        tables = dict.fromkeys([*levels, *(each.level for each in self._variables.values())])
        outside = float(up(found.trimmed + sum(level.trimmed for level in tables), SUM_ERROR))
        chooses = any(not self._variables[name].ends.is_precise for name in self._formula.names)
        return Integrand(form, found.root, halvings, tabled, curves, links, outside, self._misplaced, chooses)


def _one_slice() -> SlicedLevel:
    return SlicedLevel(Grid.equal(1), slice(0, 1))


def _curve_of(ends: CutEnds, upper: bool, reach: float) -> ScoreCurve:
    return ScoreCurve(ends.upper if upper else ends.lower, reach)


def _logarithm(values: Interval) -> Interval:
    """An end that stands for infinity keeps doing so."""
    found = elementary.log(values)
    return Interval(found.lo, np.where(values.hi >= FAR, FAR, found.hi))


def _copula_edges(block: Block, levels: Sequence[SlicedLevel]) -> list[Array]:
    return [level.edges if sign > 0 else 1 - level.edges for (_, sign), level in zip(block.places, levels, strict=True)]
