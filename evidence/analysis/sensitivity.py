"""What to learn next: how much the answer narrows when one thing is pinched (Ferson and Tucker 2006)."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.analysis.comparison import Comparison
from evidence.core import drawing
from evidence.core.display import html_table, text_table
from evidence.core.errors import EvidenceError, EvidenceWarning, UnsuitedError, one_of
from evidence.core.events import Event, at_most
from evidence.core.grid import Grid
from evidence.core.intervals import Interval
from evidence.core.numbers import Number, proportion, text, tidy_estimate
from evidence.core.progress import Progress
from evidence.inputs.base import Ends, Input
from evidence.inputs.convert import Derived, to_pbox
from evidence.inputs.elements import point
from evidence.inputs.focal import Focal
from evidence.methods.dependence_free import dependence_free
from evidence.methods.independent import independent
from evidence.problem.case import Case
from evidence.problem.problem import Stated, as_problem, case_of, prepared, problem_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PAIRED = 4
_TIED = 0.02
"""Two widths count as equal if they differ by less than this share of the present one."""
Width = tuple[float, float]
"""The least and the most that the width of an answer may be."""


@dataclass(frozen=True)
class Pinch:
    """The width of the answer if one thing were learnt, and the share of today's width that this removes."""

    inputs: tuple[str, ...]
    learnt: str
    width: float
    reduction: float
    bounds: Width
    """What is proved of the width, of which `width` is the middle."""


@dataclass(frozen=True)
class Sensitivity:
    """Pinches, the most useful first. The order is `settled` if their bounds allow no other."""

    question: str
    width: float
    pinches: tuple[Pinch, ...]
    bounds: Width
    settled: bool

    def table(self) -> tuple[list[str], list[list[str]], list[str]]:
        rows = [[each.learnt, _shown(each.bounds), f"about {round(100 * each.reduction)}%"] for each in self.pinches]
        notes = [f"The width of the bounds on {self.question} is now {_shown(self.bounds)}."]
        for first, second in _swaps(self.pinches, self.width)[:1]:
            notes.append(
                f'The ranking is not settled: learning that "{second.learnt}" may narrow them more than that '
                f'"{first.learnt}". Ask each such problem directly, with a tol, to tell.'
            )
        return ["if we learnt that", "width", "narrower by"], rows, notes

    def __repr__(self) -> str:
        header, rows, notes = self.table()
        return "\n".join([*notes, text_table(header, rows)])

    def _repr_html_(self) -> str:
        return html_table(*self.table())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the ranking as bars; those for a pair's dependence are hatched."""
        ax, top = drawing.axes(ax), self.pinches[:15]
        shares = [max(100 * each.reduction, -100) for each in top]
        bars = ax.barh(range(len(top)), shares, color=drawing.STYLES[0]["color"], edgecolor="black", linewidth=0.6)
        for bar, each in zip(bars, top, strict=True):
            if len(each.inputs) > 1:
                bar.set(hatch="///", facecolor="white")
        ax.set_yticks(range(len(top)), [drawing.literal(each.learnt) for each in top])
        ax.set(ylim=(len(top) - 0.4, -0.6), xlabel=drawing.literal(f"narrowing of {self.question} (%)"))
        return ax


def _shown(width: Width) -> str:
    least, most = text(width[0], -1, 3), text(width[1], 1, 3)
    return text(width[1], digits=3) if width[0] >= width[1] * (1 - 1e-6) else f"{least} to {most}"


def _swaps(ranked: Sequence[Pinch], present: float) -> list[tuple[Pinch, Pinch]]:
    """The pairs whose bounds allow the other order."""
    tied = _TIED * present if math.isfinite(present) else 0.0
    return [(first, second) for first, second in combinations(ranked, 2) if first.bounds[1] > second.bounds[0] + tied]


def _pinched(name: str, value: Input) -> tuple[Input, str] | None:
    """The precise distribution midway between the bounds, or for one that is precise already, its median."""
    if value.support.lo == value.support.hi:
        return None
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
    precise = np.all(cuts.hi - cuts.lo <= 1e-8 * (limits.hi - limits.lo) + 1e-10 * np.abs(cuts.clip(limits).lo))
    if precise or (isinstance(box, Focal) and len(box) == 1):
        return point(median), f"{name} is {text(median)}" + " and does not vary" * bool(precise)
    if isinstance(box, Focal):
        centres = halfway(*box.floats).lo
        return Focal(centres, centres, box.masses), f"{name} has a precise distribution"
    return Derived(middle, value), f"{name} has a precise distribution"


def _width(method: Callable[..., Any], case: Case, question: Any, options: dict[str, Any]) -> tuple[float, Width]:
    """An estimate of the answer's width, and bounds on it."""
    bounds = method(problem_of(case), **options).roughly(question)
    most = float(bounds.upper - bounds.lower)
    if case.model.nominal and bounds.guarantee != "exact":  # attained values would double a simulator's runs
        return most, (0.0, most)
    # The attained values cross where they prove nothing about the width.
    least = float(bounds.attained[1] - bounds.attained[0])
    least = min(least, most) if least > 0 else 0.0
    return least / 2 + most / 2, (least, most)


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
    """
    problem = as_problem(problem)
    case = prepared(problem, executor, progress)
    method = one_of(method, ("dependence_free", "independent"), "method")
    if not isinstance(question, Event):
        question = proportion(question, "a question that is no event, such as ev.above(2), is a quantile's level, and")
    run = dependence_free if method == "dependence_free" else independent
    (base, present), found = _width(run, case, question, {"n": n}), list[Pinch]()
    names = [name for name in problem.inputs if name in case.model.names]

    def add(inputs: tuple[str, ...], learnt: str, varied: Callable[[], Case]) -> None:
        with warnings.catch_warnings():  # about a problem that the user did not state
            warnings.simplefilter("ignore", EvidenceWarning)
            try:
                width, bounds = _width(run, varied(), question, {"n": n})
            except UnsuitedError:
                return
        found.append(Pinch(inputs, learnt, width, 0.0 if width == base or not base else 1 - width / base, bounds))
        case.progress("sensitivity", len(found), len(names) + math.comb(min(_PAIRED, len(names)), 2))

    for name in names:
        if pinch := _pinched(name, problem.inputs[name]):
            add((name,), pinch[1], partial(case.varied, {name: pinch[0]}))
    linked = {name for statement in problem.dependence for name in statement.names}
    ranked = [each.inputs[0] for each in sorted(found, key=lambda each: -each.reduction)]
    open_ = [name for name in ranked if name not in linked and len(problem.inputs[name].grid(8)) > 1][:_PAIRED]
    for pair in combinations(sorted(open_, key=names.index), 2) if method == "dependence_free" else []:
        statements = [*problem.dependence, {"independent": pair}]
        add(pair, f"{pair[0]} and {pair[1]} are independent", partial(case.varied, dependence=statements))
    if not found:
        raise EvidenceError("there is nothing to pinch: every input is a fixed number")
    output = problem.outputs[0]
    asked = (
        f"P({str(question).replace('Y', output)})"
        if isinstance(question, Event)
        else f"the {float(question):g} quantile of {output}"
    )
    found.sort(key=lambda each: -each.reduction)
    return Sensitivity(asked, base, tuple(found), present, settled=not _swaps(found, base))


def sensitivity_for(comparison: Comparison, run_code: bool) -> Sensitivity | None:
    """The ranking for a comparison's first requirement, or else its last quantile or its widest probability.

    A model that is code is run again only if `run_code`.
    """
    document = comparison.document
    method = next((name for name in ("dependence_free", "independent") if name in comparison.results), None)
    if (
        method is None
        or (problem := comparison.results[method].problem).inputs.keys() != document["problem"]["inputs"].keys()
    ):
        return None
    if (case_of(problem).model.nominal and not run_code) or all(
        x.support.lo == x.support.hi for x in problem.inputs.values()
    ):
        return None
    telling = sorted(document["methods"][method]["cdf"], key=lambda e: abs(e["upper"] - e["lower"] - 0.5))
    questions = [
        *(each.event for each in comparison.decisions),
        *document["quantiles"][::-1],
        *(at_most(each["threshold"]) for each in telling),
        0.95,
    ]
    return sensitivity(problem, questions[0], method=method, n=document["settings"]["n"])
