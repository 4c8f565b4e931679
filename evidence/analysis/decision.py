"""Is a requirement on a probability met?"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from evidence.core import events
from evidence.core.bounds import Bounds, pair_text
from evidence.core.display import html_table
from evidence.core.errors import EvidenceError, UnsuitedError, shown, suggest
from evidence.core.events import Event
from evidence.core.guard import guarded
from evidence.core.numbers import exact, finite, plain, proportion
from evidence.methods.dependence_free import dependence_free
from evidence.methods.independent import independent
from evidence.problem.problem import Stated, as_problem
from evidence.results.discretised import Discretised

ALWAYS, ONLY_INDEPENDENT = "met under every dependence", "met only under independence"
NOT_MET, UNDECIDED = "not met", "undecided"
PROVING = ("independent", "dependence_free")
"""The methods that a verdict rests on."""
OPEN_BY_COMPUTATION = "It is the computation, not the evidence, that leaves this open; more work may settle it"
OPEN_BY_EVIDENCE = "It is the evidence, not the computation, that leaves this open: some dependence breaks it"
_FORM = re.compile(r"[Pp] ?\( ?([^<>]+?) ?(<=|>=|<|>) ?([^()<>=]+?) ?\) ?(<=|>=) ?([^%]+?) ?(%?)")


@dataclass(frozen=True)
class Requirement:
    """P(event) ≤ limit. One stated as "at least" is kept as the same demand on the opposite event."""

    output: str
    event: Event
    limit: Fraction
    turned: bool = field(default=False, compare=False)
    """Whether it was stated as "at least"."""

    @property
    def subject(self) -> str:
        return f"P({self.event.about(self.output)})"

    def __str__(self) -> str:
        return f"{self.subject} ≤ {plain(self.limit)}"

    @property
    def stated(self) -> str | None:
        """The form that it was stated in, if that is another."""
        return f"P({(~self.event).about(self.output)}) ≥ {plain(1 - self.limit)}" if self.turned else None


def subject_of(requirement: str) -> str:
    """The probability that the text of a `Requirement` is about, such as "P(level > 2)"."""
    return requirement[: requirement.rindex(")") + 1]


def required_probability(requirement: str) -> Fraction:
    """The greatest probability that the text of a `Requirement` allows."""
    return proportion(requirement.rpartition(" ≤ ")[2], "the required probability")


def stored_requirement(requirement: str, output: str) -> Requirement | None:
    """A requirement from the text that a document has of it; None if its event is not a half-line."""
    # The name of an output may hold characters that a typed requirement cannot.
    with suppress(EvidenceError):
        return replace(read_requirement(requirement.replace(f"P({output} ", "P(y ", 1), ("y",)), output=output)
    return None


def read_requirement(given: Any, outputs: tuple[str, ...]) -> Requirement:
    if isinstance(given, Requirement):
        return given
    if isinstance(given, tuple) and len(given) == 2:
        return Requirement(outputs[0], events.checked(given[0]), proportion(given[1], "the required probability"))
    words = " ".join(str(given)[:300].replace("≤", "<=").replace("≥", ">=").split())
    if (match := _FORM.fullmatch(words)) is None:
        forms = f'"P({outputs[0]} > 2) <= 0.05" or "P({outputs[0]} <= 2) >= 95%"'
        strict = ". After the bracket, write <= or >=" * bool(re.search(r"\) ?[<>][^=]", words))
        raise EvidenceError(f"a requirement reads like {forms}, not {shown(given)}{strict}")
    name, relation, threshold, sense, level, percent = match.groups()
    if name not in outputs and (name != "Y" or len(outputs) > 1):
        raise EvidenceError(f"the requirement is about {name!r}, which is not an output. {suggest(name, outputs)}")
    exact(threshold, f"the limit in the requirement {shown(given)}, which takes no unit,")
    event = {"<=": events.at_most, "<": events.below, ">=": events.at_least, ">": events.above}[relation](threshold)
    limit = proportion(
        finite(level, "the required probability") / 100 if percent else level, "the required probability"
    )
    output = name if name in outputs else outputs[0]
    return Requirement(output, event, limit) if sense == "<=" else Requirement(output, ~event, 1 - limit, turned=True)


@dataclass(frozen=True)
class Decision:
    """`verdict` is "met under every dependence", "met only under independence", "not met" or "undecided"."""

    requirement: str
    event: Event
    verdict: str
    independent: Bounds | None
    dependence_free: Bounds | None
    summary: str
    stated: str | None = None
    """The requirement as it was stated, if that was as "at least" on the opposite event."""

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        return html_table(["requirement", "verdict"], [[self.requirement, self.verdict]], [self.summary])


def _bounds(result: Discretised | None, requirement: Requirement) -> Bounds | None:
    return None if result is None else result.against_limit(requirement.event, requirement.limit)


def _shows_cause(result: Discretised, bounds: Bounds) -> bool:
    """Whether there are attained values to tell why a verdict is open. Those of a simulator would cost runs."""
    return (bounds.guarantee == "exact" or not result.case.model.nominal) and bounds.attained is not None


def _evidence_leaves_open(verdict: str, bounds: Bounds, limit: Fraction) -> bool:
    """Whether attained values show that no further work can change the verdict."""
    assert bounds.attained is not None
    low, high = map(exact, bounds.attained)
    # Where the requirement is met under independence, a case that meets it is known already.
    return limit < high and (low <= limit or verdict == ONLY_INDEPENDENT)


def _more_work(result: Discretised) -> str:
    """What the user can change so that the computation goes further."""
    if result.scope.slicing.asked:
        return "raise n, or leave it out"
    return "give a longer time_limit" if result.settings["time_limit"] else "give a time_limit"


def sharing_bounds(results: Mapping[str, Any]) -> dict[str, Any]:
    """Where a gap is left under independence, dependence-free bounds are borrowed. These need not be found twice."""
    alone, free = map(results.get, PROVING)
    if alone is not None and free is not None and alone.scope.unrestricted:
        return {**results, "independent": alone.beside(free)}
    return dict(results)


def decision(requirement: Requirement, results: Mapping[str, Any]) -> Decision:
    free, alone = (_bounds(results.get(method), requirement) for method in reversed(PROVING))
    stated = any(result.problem.dependence for result in results.values())
    every = "every dependence that the problem allows" if stated else "every dependence"
    usual = "independence of whatever is not stated to be dependent" if stated else "independence"

    def meets(bounds: Bounds | None) -> bool:
        return bounds is not None and exact(bounds.upper) <= requirement.limit

    def fails(bounds: Bounds | None) -> bool:
        return bounds is not None and exact(bounds.lower) > requirement.limit

    if meets(free):
        verdict, words = ALWAYS, f"is met under {every}"
    elif meets(alone):
        verdict, words = ONLY_INDEPENDENT, f"is met under {usual}, but cannot be shown for {every}"
    elif fails(free) or fails(alone):
        verdict = NOT_MET
        words = "is not met, whatever the dependence" if fails(free) else f"is not met under {usual}"
    else:
        verdict, words = UNDECIDED, "is undecided"
    cause = ""
    method, bounds = ("independent", alone) if verdict == UNDECIDED and alone else ("dependence_free", free)
    if verdict in (UNDECIDED, ONLY_INDEPENDENT) and bounds and _shows_cause(results[method], bounds):
        if not _evidence_leaves_open(verdict, bounds, requirement.limit):
            words += " so far" * (verdict == UNDECIDED)
            cause = f" {OPEN_BY_COMPUTATION}: {_more_work(results[method])}."
        elif verdict == UNDECIDED:
            words += " on this evidence"
        else:
            cause = f" {OPEN_BY_EVIDENCE}."
    shown_bounds = [(alone, "under independence"), (free, "under unknown dependence")]
    figures = " and ".join(f"{pair_text(*bounds)} {how}" for bounds, how in shown_bounds if bounds is not None)
    estimate = any(bounds is not None and bounds.guarantee == "estimate" for bounds in (alone, free))
    summary = f"The requirement {requirement} {words}" + f": the probability lies in {figures}" * bool(figures) + "."
    summary += f" It was stated as {requirement.stated}, which is the same." * requirement.turned
    summary += cause
    summary += " This rests on estimates, not on proved bounds." * estimate
    return Decision(str(requirement), requirement.event, verdict, alone, free, summary, requirement.stated)


@guarded
def decide(problem: Stated, requirement: str | tuple[Event, Any], **options: Any) -> Decision:
    """Judge whether a requirement on a probability is met, under independence and under any dependence.

    Args:
        problem: The problem, or arithmetic on inputs.
        requirement: Text such as "P(level > 2) <= 0.05" or "P(level <= 2) >= 95%", or (event, greatest probability).
        **options: Those that `independent` and `dependence_free` share.

    Example:
        >>> import evidence as ev
        >>> rise = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
        >>> decide(ev.Problem("level = surge + tide", {"surge": rise, "tide": rise}), "P(level > 4.5) <= 0.05").verdict
        'met only under independence'
    """
    problem = as_problem(problem)
    wanted, results = read_requirement(requirement, problem.outputs), {}
    problem = problem[wanted.output] if isinstance(requirement, str) else problem
    refusal = None
    for method in (independent, dependence_free):
        try:
            results[method.__name__] = method(problem, **options)
        except UnsuitedError as error:
            refusal = error
    if refusal is not None and not results:
        raise refusal
    return decision(wanted, sharing_bounds(results))
