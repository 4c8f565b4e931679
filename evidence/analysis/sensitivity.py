"""What to learn next: how much the answer narrows when one thing is pinched (Ferson and Tucker 2006)."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from evidence.analysis.comparison import Comparison
from evidence.analysis.decision import stored_requirement
from evidence.analysis.ranking import Pinch, Sensitivity, Width, swaps
from evidence.core.bounds import Bounds
from evidence.core.errors import EvidenceError, EvidenceWarning, UnsuitedError, one_of
from evidence.core.events import Event, at_most
from evidence.core.grid import Grid
from evidence.core.guard import guarded
from evidence.core.numbers import Number, proportion, text, tidy_estimate
from evidence.core.progress import Progress
from evidence.core.storage import well_formed
from evidence.formulas.functions import substituted
from evidence.formulas.node import constant, variable
from evidence.inputs.base import Ends, Input
from evidence.inputs.evidence.convert import Derived, to_pbox
from evidence.inputs.evidence.elements import point
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.families.bernoulli import bernoulli
from evidence.methods.dependence_free import dependence_free
from evidence.methods.independent import independent
from evidence.problem.case import Case, is_number
from evidence.problem.problem import Stated, as_problem, case_of, prepared, problem_of
from evidence.ranges.formula import Formula
from evidence.rigorous.intervals import Interval

_PAIRED = 4
"""So many of the most important inputs are made independent in pairs, which is six more problems."""
_NOTHING = 0.05
"""An attained width below this share of the present one is as good as none."""


def _pinched(name: str, value: Input, unit: str) -> tuple[Input, str] | None:
    """The precise distribution midway between the bounds, or for one that is precise already, its median."""
    if is_number(value):
        return None
    if isinstance(value, Focal) and isinstance(value.spec, dict) and "bernoulli" in value.spec:
        chance = Fraction(sum(mass * (lo + hi) for lo, hi, mass in value.elements())) / 2
        if np.array_equal(value.lower, value.upper):
            return point(round(chance)), f"{name} {'always' if round(chance) else 'never'} happens"
        return bernoulli(chance), f"{name} has probability {text(float(chance))}, the middle of its range"
    box, levels = to_pbox(value), Grid.graded(200).levels.lo
    cuts = box.cut(levels[:-1] / 2 + levels[1:] / 2)
    ends = np.append(cuts.lo, cuts.hi)
    limits = Interval(*(pick(ends[np.abs(ends) < 1e300], default=0.0) for pick in (min, max)))

    def halfway(left: Interval, right: Interval) -> Interval:
        return Interval.at(left.clip(limits).lo / 2 + right.clip(limits).hi / 2)

    def middle(u: Interval) -> Ends:
        return (halfway(*box.ends(u)),) * 2

    median = tidy_estimate(
        float(middle(Interval(np.full(1, 0.5), np.full(1, 0.5)))[0].lo[0]), float(limits.hi - limits.lo)
    )
    amount = f"{text(median)} {unit}".strip()
    if value.one_valued:
        return point(median), f"{name} is {amount}, its median, and does not vary"
    if isinstance(box, Focal) and len(box) == 1:
        return point(median), f"{name} is {amount}" + ", the middle of its range" * bool(np.abs(ends).max() < 1e300)
    learnt = f"{name} has the one distribution midway between its bounds, with median {amount}"
    if isinstance(box, Focal):
        centres = halfway(*box.floats).lo
        return Focal(centres, centres, box.masses), learnt
    midway = Derived(middle, value)
    midway.one_valued = True
    return midway, learnt


def _width(bounds: Bounds, case: Case) -> tuple[float, Width]:
    """An estimate of the answer's width, and bounds on it."""
    most = float(bounds.upper - bounds.lower)
    # Attained values would double a simulator's runs.
    if (case.model.nominal and bounds.guarantee != "exact") or bounds.attained is None:
        return most, (0.0, most)
    # The attained values cross where they prove nothing about the width.
    least = float(bounds.attained[1] - bounds.attained[0])
    least = min(least, most) if least > 0 else 0.0
    return least / 2 + most / 2, (least, most)


def _with_input(case: Case, name: str, value: Input) -> Case:
    """The case with one input pinched. A number goes into the formula, as it would in a problem stated so."""
    varied, model = case.varied({name: value}), case.model
    if not isinstance(model, Formula) or not is_number(value):
        return varied
    leaves = {each: variable(each) for each in model.names} | {name: constant(Fraction(value.support.lo))}
    try:
        root = substituted(model.root, leaves)
        formula = Formula.on(root, {each: case.inputs[each].support for each in root.uses})
    except EvidenceError as error:  # undefined at that number, so there is no such row
        raise UnsuitedError(str(error)) from None
    return replace(varied, models={case.outputs[0]: formula})


def _shows_nothing(pinch: Pinch, present: Width) -> bool:
    """Whether neither an outer bound nor an attained value says anything about the pinched width."""
    least, most = pinch.bounds
    return least <= _NOTHING * present[0] and most >= present[1] and pinch.width < most


@guarded
def sensitivity(
    problem: Stated,
    question: Event | Number,
    *,
    method: str = "dependence_free",
    n: Any = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Sensitivity:
    """Rank what could be learnt by how much it narrows the probability of an event, or the quantile at a level.

    Each input is made precise in turn. Under "dependence_free", pairs of the four most important inputs are also
    made independent in turn.

    Args:
        problem: The problem, or arithmetic on inputs.
        question: An event such as ev.above(2), or the level of a quantile.
        method: "dependence_free" or "independent".
        n: The slices of each input, as for that method.
        executor: Where to run a model that is code.
        progress: Called with what is being done, how much is done, and the total.

    Example:
        >>> import evidence as ev
        >>> problem = ev.Problem("x + y", {"x": ev.interval(0, 1), "y": ev.interval(0, 3)})
        >>> best = sensitivity(problem, 0.5).pinches[0]
        >>> best.learnt, best.reduction
        ('y is 1.5, the middle of its range', 0.75)
    """
    problem = as_problem(problem)
    case = prepared(problem, executor, progress)
    method = one_of(method, ("dependence_free", "independent"), "method")
    if not isinstance(question, Event):
        question = proportion(question, "a question that is no event, such as ev.above(2), is a quantile's level, and")
    run = dependence_free if method == "dependence_free" else independent
    (base, present), found = _width(run(problem_of(case), n=n).roughly(question), case), list[Pinch]()
    names = [name for name in problem.inputs if name in case.model.names]

    def add(inputs: tuple[str, ...], learnt: str, varied: Callable[[], Case]) -> None:
        # About a problem that the user did not state.
        with warnings.catch_warnings(action="ignore", category=EvidenceWarning):
            try:
                answer = run(problem_of(varied()), n=n).roughly(question)
                width, bounds = _width(answer, case)
            except UnsuitedError:
                return
        reduction = 0.0 if width == base or not base else 1 - width / base
        found.append(Pinch(inputs, learnt, width, reduction, bounds, (answer.lower, answer.upper)))
        case.progress("sensitivity", len(found), len(names) + math.comb(min(_PAIRED, len(names)), 2))

    for name in names:
        if pinch := _pinched(name, problem.inputs[name], problem.units.get(name, "")):
            add((name,), pinch[1], partial(_with_input, case, name, pinch[0]))
    linked = {name for statement in problem.dependence for name in statement.names}
    ranked = [each.inputs[0] for each in sorted(found, key=lambda each: -each.reduction)]
    open_ = [name for name in ranked if name not in linked and len(problem.inputs[name].grid(8)) > 1][:_PAIRED]
    for pair in combinations(sorted(open_, key=names.index), 2) if method == "dependence_free" else []:
        statements = [*problem.dependence, {"independent": pair}]
        add(pair, f"{pair[0]} and {pair[1]} are independent", partial(case.varied, dependence=statements))
        if found and len(found[-1].inputs) == 2 and _shows_nothing(found[-1], present):
            break  # the engine that bounds this problem cannot use a statement, so other pairs would fare alike
    if not found:
        raise UnsuitedError(
            "there is nothing to pinch: every input is a fixed number, or the model is undefined at its middle"
        )
    output = problem.outputs[0]
    asked = (
        f"P({question.about(output)})"
        if isinstance(question, Event)
        else f"the {float(question):g} quantile of {output}"
    )
    found.sort(key=lambda each: -each.reduction)
    return Sensitivity(asked, base, tuple(found), present, not swaps(found, base), method)


def sensitivity_for(comparison: Comparison, run_code: bool) -> Sensitivity | None:
    """The ranking for a comparison's first requirement, or else its last quantile or its widest probability.

    A saved ranking is taken as it is. A model that is code is run again only if `run_code`.
    """
    document = comparison.document
    if "sensitivity" in document:
        with well_formed("result"):
            return Sensitivity.from_data(document["sensitivity"])
    method = next((name for name in ("dependence_free", "independent") if name in comparison.results), None)
    if method is None:
        return None
    problem = comparison.results[method].problem
    if problem.inputs.keys() != document["problem"]["inputs"].keys():  # loaded from focal elements alone
        return None
    if (case_of(problem).model.nominal and not run_code) or all(map(is_number, problem.inputs.values())):
        return None
    telling = sorted(document["methods"][method]["cdf"], key=lambda e: abs(e["upper"] - e["lower"] - 0.5))
    saved = (stored_requirement(each["requirement"], document["output"]) for each in document["decisions"])
    questions = [
        *(each.event for each in comparison.decisions),
        *(each.event for each in saved if each),
        *document["quantiles"][::-1],
        *(at_most(each["threshold"]) for each in telling),
        0.95,
    ]
    with suppress(UnsuitedError):
        return sensitivity(problem, questions[0], method=method, n=document["settings"]["n"])
    return None
