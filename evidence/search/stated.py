"""Using a stated mean where the formula is linear in its input: that input is then replaced by its mean.

In a term of its own this holds under any dependence. As a factor it holds if the input is independent of the other
factors, and none of those can be moved within its cut to follow it.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction

from evidence.engines.scope import Scope
from evidence.formulas.node import Node, ordered
from evidence.formulas.terms import summands
from evidence.geometry.tail_bounds import TailBounds
from evidence.inputs.base import Input
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.linear import Linear
from evidence.ranges.formula import Formula
from evidence.ranges.products import joined
from evidence.rigorous.rational import Span


def nonlinear_inputs(root: Node) -> set[str]:
    """The inputs in which the formula is not a straight line while the others are held."""
    found = set[str]()
    for node in ordered(root):
        if node.op == "mul":
            found |= node.args[0].uses.keys() & node.args[1].uses.keys()
        elif node.op == "div":
            found |= node.args[1].uses.keys()
        elif node.op not in ("input", "add", "neg"):
            found |= node.uses.keys()
    return found


def with_stated_means(scope: Scope) -> tuple[Scope, bool]:
    """The problem with the same mean, and whether each of its means is known to be possible in the given one."""
    formula, inputs = scope.formula, scope.case.inputs
    if formula is None:
        return scope, True
    curved = nonlinear_inputs(formula.root)
    # Straight cuts have a closed form, but slices that were asked for are kept.
    known = [
        n for n in formula.names if inputs[n].stated.mean or (scope.unrestricted and isinstance(inputs[n], Linear))
    ]
    partners = {name: set[str]() for name in known if name not in curved}
    for term in summands(formula.root) if partners else ():
        for name in partners.keys() & term.uses.keys():
            partners[name] |= {other for other in term.uses if other != name and not _is_number(inputs[other])}
    names = [name for name, others in partners.items() if not others]
    names += _as_factors(scope, formula, {name: others for name, others in partners.items() if others})
    if not names:
        return scope, True
    means = {name: inputs[name].mean_span for name in names}
    changes = {name: _interval(mean, inputs[name]) for name, mean in means.items()}
    return replace(scope, case=scope.case.varied(changes)), not any(mean.rounded for mean in means.values())


def _is_number(value: Input) -> bool:
    return value.support.lo == value.support.hi


def _interval(span: Span, source: Input) -> Focal:
    result = Focal.of([(span.lo, span.hi, Fraction(1))])
    result.proved, result.widened = source.proved, span.rounded
    return result


def _as_factors(scope: Scope, formula: Formula, partners: dict[str, set[str]]) -> list[str]:
    """A precise input needs no statement: its cuts give the same."""
    inputs, groups = scope.case.inputs, scope.groups
    varying = {name for name in formula.names if scope.case.coupling.place[name][0] in scope.slicing.varying}
    wide = {name for name in set(partners).union(*partners.values()) if not inputs[name].one_valued}
    names = [
        name
        for name, others in partners.items()
        if name in wide
        and inputs[name].stated.mean
        and not any(groups[other] == groups[name] for other in others & varying)
    ]
    if not names:
        return []
    directions = formula.directions({name: inputs[name].support.floats() for name in formula.names})
    movable = {name for name in wide if not directions[name]}
    while blocked := [name for name in names if not partners[name] & movable <= set(names)]:
        names = [name for name in names if name not in blocked]
    return names if names and _has_a_mean(scope, formula, names) else []


def _has_a_mean(scope: Scope, formula: Formula, names: Collection[str]) -> bool:
    """A stated mean of 0 must not hide a factor that has no mean."""
    terms = joined("add", (term for term in summands(formula.root) if not term.uses.keys().isdisjoint(names)))
    either_sign = Focal.of([(Fraction(-1), Fraction(1), Fraction(1))])
    inputs = {**scope.case.inputs, **dict.fromkeys(names, either_sign)}
    far = TailBounds(formula.part(terms), inputs, scope.groups)
    return far.is_integrable(1) and far.is_integrable(-1)
