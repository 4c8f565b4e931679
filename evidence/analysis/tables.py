"""The tables of a comparison, read from its plain document: the answers by method, and the audit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from evidence.analysis.audit import CONSERVATIVE, NOT_CONSERVATIVE
from evidence.analysis.decision import PROVING, stored_requirement, subject_of
from evidence.core.bounds import GUARANTEES, pair_text
from evidence.core.display import capitalised, in_words
from evidence.core.events import Event, at_most
from evidence.core.numbers import exact, plain, text
from evidence.rigorous.exact import decimal_above, decimal_below

Document = Mapping[str, Any]
Table = tuple[list[str], list[list[str]]]
_RELATIONS = {(1, True): "at most", (1, False): "below", (-1, True): "at least", (-1, False): "above"}


@dataclass(frozen=True)
class AnswerColumn:
    """One question, with the stored bounds of each method that answered it."""

    heading: str
    answers: Mapping[str, Document]
    is_probability: bool
    words: str = ""
    """The question as it would stand in a sentence, if that is not the heading."""
    is_squared: bool = False
    """Whether it is in the square of the output's unit."""


def as_asked(value: Any) -> str:
    """A threshold or a level with all the digits that the user gave."""
    return text(float(value), digits=12)


def bounds_text(entry: Document) -> str:
    """Stored bounds as fractions if they have them, and otherwise rounded outward."""
    if "exact" in entry:
        return f"[{', '.join(entry['exact'])}]"
    return pair_text(float(entry["lower"]), float(entry["upper"]))


def unit_of(document: Document) -> str:
    return str(document["problem"]["units"].get(document["output"], ""))


def _event_words(document: Document, event: Event) -> str:
    assert event.ray is not None
    relation = _RELATIONS[event.ray.sign, event.ray.closed]
    limit = f"{plain(event.ray.sign * event.ray.limit)} {unit_of(document)}".strip()
    return f"the probability that {document['output']} is {relation} {limit}"


def _requirement_words(document: Document, decision: Document, *, opposite: bool = False) -> str:
    if found := stored_requirement(decision["requirement"], document["output"]):
        return _event_words(document, ~found.event if opposite else found.event)
    return f"the probability of {subject_of(decision['requirement'])[2:-1]}"


def requirement_column(document: Document, decision: Document) -> AnswerColumn:
    """The requirement's own event. The first documents had it only for the methods that decide the verdict."""
    answers = decision.get("methods", {}) | {name: decision[name] for name in PROVING if name in decision}
    return AnswerColumn(subject_of(decision["requirement"]), answers, True, _requirement_words(document, decision))


def stated_column(document: Document, decision: Document) -> AnswerColumn:
    """The event of a requirement that was stated as "at least", which is the opposite of the one judged."""

    def opposite(entry: Document) -> Document:
        lower, upper = (1 - exact(end) for end in reversed(entry.get("exact", [entry["lower"], entry["upper"]])))
        ends = {"lower": decimal_below(lower), "upper": decimal_above(upper), "guarantee": entry["guarantee"]}
        ends |= {"slack": entry["slack"]} if "slack" in entry else {}
        return ends | ({"exact": [str(lower), str(upper)]} if "exact" in entry else {})

    answers = {name: opposite(entry) for name, entry in requirement_column(document, decision).answers.items()}
    return AnswerColumn(
        subject_of(decision["stated"]), answers, True, _requirement_words(document, decision, opposite=True)
    )


def columns(document: Document) -> list[AnswerColumn]:
    """Every question of a comparison, the requirements' events first."""

    def answers(key: str, position: int) -> dict[str, Document]:
        return {name: method[key][position] for name, method in document["methods"].items()}

    found = list[AnswerColumn]()
    for decision in document["decisions"]:
        found += [stated_column(document, decision)] if "stated" in decision else []
        found.append(requirement_column(document, decision))
    for k, x in enumerate(document["thresholds"]):
        words = _event_words(document, at_most(x))
        found.append(AnswerColumn(f"P({document['output']} ≤ {as_asked(x)})", answers("cdf", k), True, words))
    for k, p in enumerate(document["quantiles"]):
        words = f"the value that {document['output']} stays at or below with probability {as_asked(p)}"
        found.append(AnswerColumn(f"{as_asked(p)} quantile", answers("quantiles", k), False, words))
    found += _summary_columns(document)
    # A question that is asked twice has one column, with the bounds that the verdict rests on.
    merged: dict[str, AnswerColumn] = {}
    for column in found:
        first = merged.get(column.heading, column)
        merged[column.heading] = replace(first, answers={**column.answers, **first.answers})
    return list(merged.values())


def _summary_columns(document: Document) -> Iterator[AnswerColumn]:
    output, methods = document["output"], document["methods"]
    for key in ("mean", "variance"):
        if answers := {name: method[key] for name, method in methods.items() if key in method}:
            yield AnswerColumn(key, answers, False, f"the {key} of {output}", is_squared=key == "variance")
    for name, method in methods.items():
        for entry in method.get("expected_shortfalls", ()):
            level, upper = as_asked(entry["probability"]), entry["tail"] == "upper"
            share = as_asked(100 * (1 - exact(entry["probability"]) if upper else exact(entry["probability"])))
            words = f"the mean of {output} in its {'highest' if upper else 'lowest'} {share}% of cases"
            yield AnswerColumn(f"{level} {'' if upper else 'lower '}expected shortfall", {name: entry}, False, words)


def weakest_guarantee(method: str, asked: Sequence[AnswerColumn]) -> str:
    guarantees = (column.answers[method]["guarantee"] for column in asked if method in column.answers)
    return str(max(guarantees, key=GUARANTEES.index, default=""))


def answer_table(document: Document) -> Table:
    asked = columns(document)
    rows = [
        [
            method["label"],
            weakest_guarantee(name, asked),
            *(bounds_text(column.answers[name]) if name in column.answers else "not stored" for column in asked),
        ]
        for name, method in document["methods"].items()
    ]
    return ["method", "guarantee", *(column.heading for column in asked)], rows


def accuracy_remarks(document: Document, methods: Iterable[str]) -> Iterator[str]:
    """How far each method's probabilities may be off, from sampling or from slicing."""
    asked = [column for column in columns(document) if column.is_probability]
    for name in methods:
        entries = [column.answers[name] for column in asked if name in column.answers]
        start = f"{capitalised(document['methods'][name]['label'])} probabilities are within"
        errors = [abs(c - e[end]) for e in entries for end in ("lower", "upper") for c in e.get(f"{end}_ci", ())]
        if errors:
            confidence = min(entry.get("confidence", 1) for entry in entries)
            yield f"{start} {text(float(max(errors)), 1, 2)} at {100 * confidence:g}% confidence."
        if slacks := [float(entry["slack"]) for entry in entries if entry.get("slack")]:
            # Older documents lack the slack of a requirement's column.
            unknown = [each.heading for each in asked if name in each.answers and _lacks_slack(each.answers[name])]
            exception = f", apart from {in_words(unknown)}, for which that is not known" if unknown else ""
            yield f"{start} {text(max(slacks), 1, 2)} of the tightest that the evidence allows{exception}."


def _lacks_slack(entry: Document) -> bool:
    return "slack" not in entry and entry["guarantee"] != "exact"


def _audited(document: Document) -> list[Document]:
    return [method for method in document["methods"].values() if method.get("audit")]


def _verdict(audit: Document) -> str:
    if audit["verdict"] == NOT_CONSERVATIVE:
        return f"{NOT_CONSERVATIVE}, by {text(float(audit['shortfall']), digits=2)}"
    return str(audit["verdict"])


def audit_table(document: Document) -> Table:
    """A row for each audited method and a column for each reference. It has no rows if nothing was audited."""
    audited = _audited(document)
    references = list(dict.fromkeys(name for method in audited for name in method["audit"]))
    rows = [
        [method["label"], *(_verdict(method["audit"][name]) if name in method["audit"] else "" for name in references)]
        for method in audited
    ]
    return ["audit of", *(f"against {document['methods'][name]['label']}" for name in references)], rows


def audit_conclusion(document: Document) -> str:
    """The audit in one sentence."""
    verdicts = {each["label"]: {audit["verdict"] for audit in each["audit"].values()} for each in _audited(document)}
    if narrow := [label for label, found in verdicts.items() if NOT_CONSERVATIVE in found]:
        return (
            f"Do not take {in_words(narrow, 'or')} as a cautious answer here: {'its' if len(narrow) == 1 else 'their'} "
            "bounds are too narrow, at their worst by at least the probability shown."
        )
    if doubted := [label for label, found in verdicts.items() if found != {CONSERVATIVE}]:
        return f"No method is shown to be too narrow, but the audit cannot clear {in_words(doubted, 'or')}."
    return "Every audited method is wide enough at all the thresholds checked." if verdicts else ""
