"""The tables of a comparison, read from its plain document: the answers by method, and the audit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from evidence.analysis.audit import CONSERVATIVE, NOT_CONSERVATIVE
from evidence.analysis.decision import PROVING, subject_of
from evidence.core.bounds import GUARANTEES, pair_text
from evidence.core.display import capitalised, in_words
from evidence.core.numbers import decimal_above, decimal_below, exact, text

Document = Mapping[str, Any]
Table = tuple[list[str], list[list[str]]]


@dataclass(frozen=True)
class Column:
    """One question, with the stored bounds of each method that answered it."""

    heading: str
    answers: Mapping[str, Document]
    is_probability: bool


def as_asked(value: Any) -> str:
    """A threshold or a level with all the digits that the user gave."""
    return text(float(value), digits=12)


def bounds_text(entry: Document) -> str:
    """Stored bounds as fractions if they have them, and otherwise rounded outward."""
    if "exact" in entry:
        return f"[{', '.join(entry['exact'])}]"
    return pair_text(float(entry["lower"]), float(entry["upper"]))


def requirement_column(decision: Document) -> Column:
    """The requirement's own event. The first documents had it only for the methods that decide the verdict."""
    answers = decision.get("methods", {}) | {name: decision[name] for name in PROVING if name in decision}
    return Column(subject_of(decision["requirement"]), answers, is_probability=True)


def _stated_column(decision: Document) -> Column:
    """The event of a requirement that was stated as "at least", which is the opposite of the one judged."""

    def opposite(entry: Document) -> Document:
        lower, upper = (1 - exact(end) for end in reversed(entry.get("exact", [entry["lower"], entry["upper"]])))
        ends = {"lower": decimal_below(lower), "upper": decimal_above(upper), "guarantee": entry["guarantee"]}
        return ends | ({"exact": [str(lower), str(upper)]} if "exact" in entry else {})

    answers = {name: opposite(entry) for name, entry in requirement_column(decision).answers.items()}
    return Column(subject_of(decision["stated"]), answers, is_probability=True)


def columns(document: Document) -> list[Column]:
    """Every question of a comparison, the requirements' events first."""

    def answers(key: str, position: int) -> dict[str, Document]:
        return {name: method[key][position] for name, method in document["methods"].items()}

    found = list[Column]()
    for decision in document["decisions"]:
        found += [_stated_column(decision)] if "stated" in decision else []
        found.append(requirement_column(decision))
    for k, x in enumerate(document["thresholds"]):
        found.append(Column(f"P({document['output']} ≤ {as_asked(x)})", answers("cdf", k), is_probability=True))
    for k, p in enumerate(document["quantiles"]):
        found.append(Column(f"{as_asked(p)} quantile", answers("quantiles", k), is_probability=False))
    # A question that is asked twice has one column, with the bounds that the verdict rests on.
    merged: dict[str, Column] = {}
    for column in found:
        first = merged.get(column.heading, column)
        merged[column.heading] = replace(first, answers={**column.answers, **first.answers})
    return list(merged.values())


def weakest_guarantee(method: str, asked: Sequence[Column]) -> str:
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


def accuracy_remarks(document: Document) -> Iterator[str]:
    """How far each method's probabilities may be off, from sampling or from slicing."""
    asked = [column for column in columns(document) if column.is_probability]
    for name, method in document["methods"].items():
        entries = [column.answers[name] for column in asked if name in column.answers]
        start = f"{capitalised(method['label'])} probabilities are within"
        errors = [abs(c - e[end]) for e in entries for end in ("lower", "upper") for c in e.get(f"{end}_ci", ())]
        if errors:
            yield f"{start} {text(float(max(errors)), 1, 2)} at {100 * entries[0]['confidence']:g}% confidence."
        if slacks := [float(entry["slack"]) for entry in entries if entry.get("slack")]:
            yield f"{start} {text(max(slacks), 1, 2)} of the undiscretised answer."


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
            "bounds are too narrow at some thresholds, by up to the probability shown."
        )
    if doubted := [label for label, found in verdicts.items() if found != {CONSERVATIVE}]:
        return f"No method is shown to be too narrow, but the audit cannot clear {in_words(doubted, 'or')}."
    return "Every audited method is wide enough at all the thresholds checked." if verdicts else ""
