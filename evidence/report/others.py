"""The last section: what other methods give, and whether they are cautious enough."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from evidence.analysis.audit import CONSERVATIVE, NOT_CONSERVATIVE, UNDECIDED
from evidence.analysis.chart import draw_comparison
from evidence.analysis.comparison import Comparison
from evidence.analysis.decision import PROVING
from evidence.analysis.tables import (
    Document,
    accuracy_remarks,
    audit_conclusion,
    audit_table,
    columns,
    weakest_guarantee,
)
from evidence.core import deadline
from evidence.core.display import capitalised, in_words
from evidence.core.errors import listed
from evidence.core.numbers import text
from evidence.report.findings import GUARANTEES, caption, skipped
from evidence.report.markup import NARROW, Html, bullets, definitions, illustration, joined, paragraph, table, tag
from evidence.report.phrases import answers_table, label_of, main_methods, method_meaning

_PATIENCE = 10
"""Seconds for the dependence that breaks a method. It is an illustration, and the report does without if need be."""
_LOOP, _ENDS = "double loop", "the double loop's lower end is at"
"""Words that mark a note as the double loop's, and as one that a table repeats."""
_VERDICTS = {
    CONSERVATIVE: "Its bounds are at least as wide as those of section 3, at every threshold checked.",
    NOT_CONSERVATIVE: "At some thresholds it leaves out probabilities that the evidence allows. The number is the "
    "most by which it is shown to fall short.",
    UNDECIDED: "It is not shown to be wide enough, nor to be too narrow: the draws or the computation are too rough to "
    "tell.",
}
_ESTIMATES = {
    "rare_events": "A rare-event estimate steers random draws towards a very unlikely event.",
    "rafu": "RaFu is a way of sampling that fixes the accuracy in advance; α is a possibility level, from 0 to 1.",
}


def _others(document: Document) -> list[str]:
    return [name for name in document["methods"] if name not in main_methods(document)]


def others_introduction(documents: Sequence[Document]) -> Html:
    meanings = {label_of(each, name): method_meaning(each, name) for each in documents for name in _others(each)}
    if not meanings:
        return paragraph("No other method was run, so there is nothing to audit.")
    start = (
        "Other studies often use the methods below. They are shown for comparison and have no part in the conclusion."
    )
    return joined(paragraph(start), definitions(meanings))


def _shortfalls(document: Document) -> list[str]:
    output, found = document["output"], []
    for name, method in document["methods"].items():
        for reference, audit in method.get("audit", {}).items():
            if audit["verdict"] == NOT_CONSERVATIVE:
                ends = ([text(float(end)) for end in pair] for pair in audit["too_narrow"])
                ranges = listed((a if a == b else f"{a} to {b}" for a, b in ends), 3)
                found.append(
                    f"{label_of(document, name)} is narrower than the {document['methods'][reference]['label']} bounds "
                    f"where {output} is {ranges}. The worst case is the probability that {output} is at most "
                    f"{text(float(audit['threshold']))}, whose {audit['end']} bound is too "
                    f"{'high' if audit['end'] == 'lower' else 'low'} by {text(float(audit['shortfall']), digits=2)}."
                )
    return found


def _breaking_dependence(comparison: Comparison) -> Html:
    free = (audit for (_, reference), audit in comparison.audits.items() if reference == "dependence_free")
    with suppress(deadline.OutOfTimeError), deadline.limited(_PATIENCE):
        audit = next((each for each in free if each.dependence), None)
        if audit and audit.dependence and len(audit.dependence.joint.space.owner) > 1:
            words = (
                f"One dependence under which {audit.candidate} is too narrow, seen on two of the inputs. A rank runs "
                "from 0 for an input's lowest values to 1 for its highest, and a possibility level from 0 for its "
                "widest range to 1 for its most likely. The area of a mark is its probability. Independent inputs "
                "would spread the marks evenly."
            )
            return illustration(audit.dependence.plot, "A dependence that breaks the method", words, NARROW)
    return Html()


def _audit(comparison: Comparison) -> Html:
    document = comparison.document
    header, rows = audit_table(document)
    if not rows:
        return Html()
    given = {audit["verdict"] for each in document["methods"].values() for audit in each.get("audit", {}).values()}
    return joined(
        paragraph(f"The audit checks methods against section 3 at many values of {document['output']}, or thresholds."),
        definitions({capitalised(verdict): meaning for verdict, meaning in _VERDICTS.items() if verdict in given}),
        table(list(map(capitalised, header)), [[capitalised(first), *rest] for first, *rest in rows]),
        paragraph(tag("strong", audit_conclusion(document))),
        bullets(_shortfalls(document)),
        _breaking_dependence(comparison),
    )


def notes_on_others(document: Document) -> list[str]:
    """The notes that concern no method of section 3. A document keeps them all in one list."""

    def noted(methods: Sequence[str]) -> set[str]:
        entries = (column.answers.get(name, {}) for column in asked for name in methods)
        return {note for entry in entries for note in entry.get("notes", ())}

    asked, methods = columns(document), _others(document)
    theirs = noted(methods) - noted(main_methods(document))
    return [note for note in document["notes"] if note in theirs or ("parametric" in methods and _LOOP in note)]


def _values(parameters: Document) -> str:
    """Such as "the mean of x is 2", from {"x.mean": 2}."""
    paths = (name.split(".") for name in parameters)
    names = (" of ".join([*(f"the {part}" for part in reversed(inner)), name]) for name, *inner in paths)
    return in_words(f"{name} is {text(value)}" for name, value in zip(names, parameters.values(), strict=True))


def _where_found(document: Document) -> Html:
    """The fixed numbers at which the double loop found each end."""
    entries = {column.heading: column.answers.get("parametric", {}) for column in columns(document)}
    rows = [
        [heading, _values(entry["lower_parameters"]), _values(entry["upper_parameters"])]
        for heading, entry in entries.items()
        if entry.get("lower_parameters") and entry.get("upper_parameters")
    ]
    return table(["The double loop's answer to", "is lowest where", "is highest where"], rows) if rows else Html()


def _compared(document: Document) -> Html:
    methods, asked = _others(document), columns(document)
    if not methods:
        return Html()
    estimated = [document["methods"][name]["label"] for name in methods if weakest_guarantee(name, asked) == "estimate"]
    draw = partial(draw_comparison, document=document, methods=list(document["methods"]))
    return joined(
        illustration(draw, f"Every method's bounds on the distribution of {document['output']}", caption(document)),
        answers_table(document, asked, methods),
        paragraph(f"The figures of {in_words(estimated)} {GUARANTEES['estimate']}." * bool(estimated)),
        _where_found(document),
        bullets(
            [*accuracy_remarks(document, methods), *(note for note in notes_on_others(document) if _ENDS not in note)]
        ),
    )


def others(comparison: Comparison) -> Html:
    document = comparison.document
    estimates = [
        joined(paragraph(meaning), bullets(each["summary"] for each in document[key]))
        for key, meaning in _ESTIMATES.items()
        if document.get(key)
    ]
    not_run = skipped(document, [name for name in document["skipped"] if name not in PROVING])
    return joined(_compared(document), bullets(not_run), *estimates, _audit(comparison))
