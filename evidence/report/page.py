"""The report: one HTML page that needs no network and runs no script."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

from evidence.analysis.compare import compare
from evidence.analysis.comparison import Comparison
from evidence.analysis.ranking import Sensitivity
from evidence.analysis.sensitivity import sensitivity_for
from evidence.analysis.tables import Document
from evidence.core.display import printable
from evidence.core.errors import EvidenceError, shown
from evidence.core.guard import guarded
from evidence.core.storage import PathLike, write_text
from evidence.problem.problem import Stated
from evidence.report import findings
from evidence.report.conclusion import conclusion
from evidence.report.markup import Html, code, joined, paragraph, tag
from evidence.report.others import notes_on_others, others, others_introduction
from evidence.report.statement import input_notes, statement

_LONGEST_SOURCE = 20_000


def _reproduce(document: Document, command: str | None, source: str | None) -> Html:
    settings = [
        f"{key} = {', '.join(map(str, value)) if isinstance(value, list) else value}"
        for key, value in document["settings"].items()
        if value not in (None, False) or key == "seed"
    ]
    same = "A time limit was set, so the digits may differ between runs" * bool(document["settings"].get("time_limit"))
    made = f"Computed by evidence {document['version']}. {same or 'The same settings give the same numbers'}."
    stated = source or json.dumps(document["problem"], ensure_ascii=False)
    listing = code(stated[:_LONGEST_SOURCE] + "…" * (len(stated) > _LONGEST_SOURCE))
    return joined(
        paragraph(made),
        code("\n".join([command, "", *settings] if command else settings)),
        joined(paragraph("The problem file:"), listing)
        if source
        else tag("details", tag("summary", "The problem as the program stores it"), listing),
    )


def render(
    comparisons: Sequence[Comparison],
    sensitivities: Sequence[Sensitivity | None],
    title: str,
    command: str | None = None,
    source: str | None = None,
) -> str:
    """The page, in the reader's order. `command` and `source` are what would make it again."""
    documents = [each.document for each in comparisons]
    shown_above = input_notes(documents)

    def each_output(parts: Iterable[Html]) -> Html:
        headings = [tag("h3", each["output"]) if len(documents) > 1 else "" for each in documents]
        return joined(*(joined(heading, part) for heading, part in zip(headings, parts, strict=True) if part))

    def bounds(document: Document) -> Html:
        elsewhere = {*shown_above, *notes_on_others(document)}
        return findings.bounds(document, [note for note in document["notes"] if note not in elsewhere])

    learning = each_output(map(findings.learning, documents, sensitivities))
    sections = {
        "Conclusion": conclusion(documents, sensitivities),
        "The model and its inputs": statement(comparisons),
        "Bounds": joined(findings.bounds_introduction(documents[0]), each_output(map(bounds, documents))),
        "What to learn next": joined(paragraph(findings.LEARNING), learning)
        if any(sensitivities)
        else paragraph(findings.NOT_RANKED),
        "Audit of other methods": joined(others_introduction(documents), each_output(map(others, comparisons))),
    }
    body = [tag("section", tag("h2", f"{k}. {name}"), part) for k, (name, part) in enumerate(sections.items(), 1)]
    body.append(tag("footer", tag("h3", "How to reproduce this report"), _reproduce(documents[0], command, source)))
    style = resources.files("evidence.report").joinpath("style.css").read_text(encoding="utf-8")
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"<title>{escape(printable(title))}</title>\n<style>\n{style}</style>"
    page = "\n".join([tag("h1", title), *body])
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>{page}\n</body></html>\n'


@guarded
def write_report(
    comparison: Comparison | Stated,
    path: PathLike,
    *,
    title: str = "Evidence report",
    sensitivity: Sensitivity | None = None,
) -> None:
    """Write a comparison as one self-contained HTML page, for a reader who knows none of the methods.

    Args:
        comparison: The result of `compare` or `load`. A problem or an expression is compared with the defaults.
        path: The file to write.
        title: The heading of the page.
        sensitivity: The ranking to show. For a formula, a missing one is computed.

    Example:
        >>> import pathlib, tempfile, evidence as ev
        >>> problem = ev.Problem("level = surge + 1", {"surge": ev.interval(0, 2)})
        >>> comparison = ev.compare(problem, requirement="P(level > 4) <= 0.01", methods=["dependence_free"])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write_report(comparison, page := pathlib.Path(folder, "flood.html"), title="Flood level")
        ...     "Met, however the inputs depend on each other." in page.read_text(encoding="utf-8")
        True
    """
    if isinstance(comparison, Stated):
        comparison = compare(comparison)
    if not isinstance(comparison, Comparison):
        raise EvidenceError(f"expected the result of ev.compare(problem), not {shown(comparison)}")
    write_text(path, render([comparison], [sensitivity or sensitivity_for(comparison, False)], title))
