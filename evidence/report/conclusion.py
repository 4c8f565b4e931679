"""The first section: the question and the verdict, for a reader who goes no further. It names no method."""

from collections.abc import Sequence
from fractions import Fraction

from evidence.analysis.decision import (
    ALWAYS,
    NOT_MET,
    ONLY_INDEPENDENT,
    OPEN_BY_COMPUTATION,
    PROVING,
    required_probability,
)
from evidence.analysis.ranking import Sensitivity, fixes_variation, in_order, narrowing
from evidence.analysis.tables import AnswerColumn, Document, columns, requirement_column, stated_column
from evidence.core.numbers import exact, plain
from evidence.report.markup import Html, bullets, joined, paragraph, tag
from evidence.report.phrases import answer_words, main_methods, range_words

_MOST_ANSWERS = 4
_WORTH_LEARNING = 0.05
"""A pinch that narrows the bounds by less than this share is no advice."""
_WHY_A_RANGE = (
    "The inputs are only partly known, so each answer is a range, from a lower bound to an upper bound. "
    "All of it rests on the model and the inputs as section 2 states them."
)


def _case(document: Document, method: str) -> str:
    """The assumption that a method stands for."""
    stated = bool(document["problem"]["dependence"])
    if method == "independent":
        apart = " except as section 2 states" * stated
        return f"If the inputs are independent (the value of one says nothing about another){apart}"
    if method == "dependence_free":
        return f"If nothing{' more' * stated} is assumed about how the inputs depend on each other"
    return "By the calculation that section 3 describes"


def _judged(entry: Document, required: Fraction) -> str:
    lower, upper = map(exact, entry.get("exact", [entry["lower"], entry["upper"]]))
    if upper <= required:
        return "The whole range meets the requirement."
    return f"{'The whole' if lower > required else 'Part of that'} range breaks the requirement."


def _headline(document: Document, decision: Document) -> tuple[str, str]:
    """The verdict, and what it means for the reader."""
    required, free = required_probability(decision["requirement"]), decision.get("dependence_free")
    verdict, ours = decision["verdict"], OPEN_BY_COMPUTATION in decision["summary"]
    longer = "It is the computation, not the evidence, that leaves this open: a longer one may settle it."
    however, independent = "however the inputs depend on each other", "independent"
    if document["problem"]["dependence"]:
        however, independent = "under every dependence that section 2 allows", "independent except as stated"
    if verdict == ALWAYS:
        return f"Met, {however}.", ""
    if verdict == ONLY_INDEPENDENT:
        advice = f"To rely on this, the analyst must justify that the inputs are {independent}. "
        advice += longer if ours else "Without that, the evidence does not show that it is met."
        return f"Met if the inputs are {independent}, but not shown otherwise.", advice
    if verdict == NOT_MET:
        always = free is not None and exact(free["lower"]) > required
        return f"Not met, {however}." if always else f"Not met if the inputs are {independent}.", ""
    if not any(name in decision for name in PROVING):
        return "Undecided.", "No calculation that can prove a verdict was run."
    return "Undecided.", longer if ours else "On this evidence it may be met, and it may not."


def _odds(probability: Fraction) -> str:
    whole = 0 < probability <= Fraction(1, 10) and probability.numerator == 1
    return f" (1 in {probability.denominator:,})" * whole


def _question(document: Document, decision: Document) -> str:
    required, column = required_probability(decision["requirement"]), requirement_column(document, decision)
    demand = f"{column.words} must not exceed {plain(required)}{_odds(required)}."
    if "stated" in decision:
        return f"{stated_column(document, decision).words} must be at least {plain(1 - required)}. That is, {demand}"
    return demand


def _estimated(entries: Sequence[Document]) -> Html:
    if all(entry["guarantee"] != "estimate" for entry in entries):
        return Html()
    return paragraph(tag("strong", "These figures are estimates, not proved bounds."), " They may be too narrow.")


def _verdict(document: Document, decision: Document) -> Html:
    required, answers = required_probability(decision["requirement"]), requirement_column(document, decision).answers
    found = {name: answers[name] for name in main_methods(document) if name in answers}
    subject = "that second probability" if "stated" in decision else "the probability"
    cases = [
        joined(
            f"{_case(document, name)}, {subject} is ",
            tag("strong", range_words(entry)),
            ". ",
            _judged(entry, required),
        )
        for name, entry in found.items()
    ]
    headline, advice = _headline(document, decision)
    tone = {ALWAYS: "met", NOT_MET: "failed"}.get(decision["verdict"], "open")
    return tag(
        "div",
        paragraph(tag("strong", "The requirement: "), _question(document, decision)),
        tag("p", headline, kind="verdict"),
        bullets(cases),
        paragraph(advice),
        _estimated(list(found.values())),
        kind=f"conclusion {tone}",
    )


def _telling(document: Document) -> list[AnswerColumn]:
    """The last few questions, leaving out probabilities that may be anything from 0 to 1."""
    methods = main_methods(document)
    asked, first = [each for each in columns(document) if each.answers.keys() >= set(methods)], methods[0]
    known = [each for each in asked if not each.is_probability or range_words(each.answers[first]) != "0 to 1"]
    return (known or asked)[-_MOST_ANSWERS:]


def _answers(document: Document) -> Html:
    asked, parts = _telling(document), []
    for name in main_methods(document) if asked else []:
        lines = (
            joined(f"{each.words or each.heading} is ", tag("strong", answer_words(document, each, name)))
            for each in asked
        )
        parts += [paragraph(f"{_case(document, name)}:"), bullets(lines)]
    question = f"which values can {document['output']} take, and how likely are they? No requirement was stated."
    entries = [each.answers[name] for each in asked for name in main_methods(document)]
    return tag(
        "div", paragraph(tag("strong", "The question: "), question), *parts, _estimated(entries), kind="conclusion"
    )


def _advice(document: Document, ranking: Sensitivity | None) -> Html:
    settled = document["decisions"] and document["decisions"][0]["verdict"] in (ALWAYS, NOT_MET)
    if ranking is None or settled or narrowing(best := in_order(ranking)[0], ranking.width)[0] < _WORTH_LEARNING:
        return Html()
    what = f"knowing {best.inputs[0]} better" if len(best.inputs) == 1 else f"showing that {best.learnt}"
    what = f"fixing the value of {best.inputs[0]}" if fixes_variation(best) else what
    return paragraph(f"Of the things tried in section 4, {what} would narrow the bounds on {document['output']} most.")


def _introduced(document: Document) -> str:
    """What the output's name stands for, if the name alone cannot say."""
    name = document["output"]
    if description := document["problem"]["descriptions"].get(name):
        return f"The output {name} is “{description.rstrip('.')}”. "
    return f"{name} stands for the model's output. " * (len(name) <= 2)


def conclusion(documents: Sequence[Document], rankings: Sequence[Sensitivity | None]) -> Html:
    parts = []
    for document, ranking in zip(documents, rankings, strict=True):
        parts += [_verdict(document, each) for each in document["decisions"]] or [_answers(document)]
        parts.append(_advice(document, ranking))
    return joined(paragraph(*map(_introduced, documents), _WHY_A_RANGE), *parts)
