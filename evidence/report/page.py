"""The report: one HTML page that needs no network and runs no script."""

from __future__ import annotations

import base64
import json
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from html import escape
from importlib import resources
from typing import Any

from evidence.analysis.audit import NOT_CONSERVATIVE
from evidence.analysis.compare import compare
from evidence.analysis.comparison import Comparison
from evidence.analysis.sensitivity import Sensitivity, sensitivity_for
from evidence.core.bounds import pair_text
from evidence.core.display import html_table, printable
from evidence.core.errors import EvidenceError, shown
from evidence.core.numbers import text
from evidence.core.storage import PathLike, write_text
from evidence.inputs.base import describe
from evidence.problem.problem import INPUT_COLUMNS, Stated
from evidence.report.plots import figure, picture, plot_input

_MOST_PICTURED = 12
_GUARANTEES = {
    "exact": "The answer to the problem as stated.",
    "enclosure": "Contains the answer to the problem as stated. Slicing and rounding only ever widen it.",
    "estimate": "Sampled, or resting on a range found by search. It may be too narrow, and is not a bound.",
}
_ASSUMPTIONS = {
    "independent": "Independent: random-set independence of all inputs whose dependence is not stated. "
    "It encloses stochastic independence.",
    "dependence_free": "Dependence-free: nothing is assumed about dependence beyond what is stated.",
    "monte_carlo": "Monte Carlo: the same assumptions as independent, estimated by sampling.",
    "hybrid_average": "Hybrid: random inputs are independent, and all possibility distributions share one α. "
    "The average is Baudrit's summary, and Guyonnet's is taken at 95%.",
    "separate": "Separate distributions: the p-boxes of the inputs, propagated through a monotone model.",
    "epistemic_independence": "Epistemic independence: the p-boxes of all inputs at one shared level.",
}


def _tag(name: str, words: str) -> str:
    return f"<{name}>{escape(printable(words))}</{name}>"


def _list(items: Iterable[str]) -> str:
    return "<ul>" + "".join(_tag("li", item) for item in items) + "</ul>"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> str:
    return f'<div class="scroll {kind}">{html_table(header, rows)}</div>'


def _figure(draw: Callable[[Any], Any], alt: str, caption: str = "", size: tuple[float, float] = (7.5, 4.6)) -> str:
    data = base64.b64encode(picture(figure([draw], size), "svg")).decode()
    below = _tag("figcaption", caption) if caption else ""
    return f'<figure><img alt="{escape(alt)}" src="data:image/svg+xml;base64,{data}">{below}</figure>'


def _conclusion(comparison: Comparison) -> list[str]:
    document = comparison.document
    name, methods = document["output"], document["methods"]
    unit = f" {unit}" if (unit := document["problem"]["units"].get(name)) else ""
    lines = comparison.conclusions()
    leading = next((key for key in ("dependence_free", "independent") if key in methods), next(iter(methods)))
    method = methods[leading]
    how = (
        "Whatever the dependence between the inputs"
        if leading == "dependence_free"
        else f"By the {method['label']} method"
    )
    how += " (beyond what is stated)" * bool(document["problem"]["dependence"] and leading == "dependence_free")
    telling = [each for each in method["cdf"] if (each["lower"], each["upper"]) != (0, 1)] or method["cdf"]
    found = [
        (f"the probability that {name} is at most {text(float(e['threshold']), digits=12)}{unit}", e, "")
        for e in telling[-2:]
    ]
    found += [(f"the {text(float(e['probability']))} quantile of {name}", e, unit) for e in method["quantiles"][-1:]]
    if found:
        parts = [f"{what} lies in {pair_text(float(e['lower']), float(e['upper']))}{after}" for what, e, after in found]
        estimate = any(entry["guarantee"] == "estimate" for _, entry, _ in found)
        lines.append(f"{how}, {'; '.join(parts)}." + " These are estimates, not proved bounds." * estimate)
    unsafe = [
        m["label"]
        for m in methods.values()
        if any(a["verdict"] == NOT_CONSERVATIVE for a in m.get("audit", {}).values())
    ]
    if unsafe:
        lines.append(
            f"Do not use {' or '.join(unsafe)} as a cautious answer here: "
            "the audit finds thresholds where it is too narrow."
        )
    return lines


def _audit(comparison: Comparison) -> str:
    methods = comparison.document["methods"]
    rows = [
        [
            method["label"],
            methods[other]["label"],
            each["verdict"],
            text(float(each["shortfall"]), digits=2),
            text(round(float(each["excess"]), 4), digits=2),
        ]
        for method in methods.values()
        for other, each in method.get("audit", {}).items()
    ]
    if not rows:
        return _tag("p", "No hybrid summary was run beside a reference, so there is nothing to audit.")
    page = _table(["method", "against", "verdict", "worst shortfall", "excess width"], rows) + _list(
        comparison.findings()
    )
    breaking = (
        each for (_, other), each in comparison.audits.items() if other == "dependence_free" and each.dependence
    )
    if (found := next(breaking, None)) and len(found.dependence.joint.space.owner) > 1:
        caption = f"A dependence under which {found.candidate} is too narrow at {text(found.threshold)}. "
        caption += "The area of a mark is its mass."
        page += _figure(found.dependence.plot, "The worst-case dependence", caption, (6, 4.2))
    return page


def _sensitivity(found: Sensitivity | None) -> str:
    if found is None:
        return _tag("p", "Not computed. For a model that is code it takes more runs, so it must be asked for.")
    header, rows, notes = found.table()
    size = (7.5, 1.1 + 0.32 * min(15, len(rows)))
    return (
        _tag("p", " ".join(notes)) + _figure(found.plot, "Ranking of what to learn", size=size) + _table(header, rows)
    )


def _notes_on_inputs(comparisons: Sequence[Comparison]) -> list[str]:
    """Such as what was read of a table. They come from the documents, since a saved problem holds no files."""
    starts = tuple(f"{name}: " for name in comparisons[0].document["problem"]["inputs"])
    notes = (note for each in comparisons for note in each.document["notes"] if note.startswith(starts))
    return list(dict.fromkeys(notes))


def _inputs(comparisons: Sequence[Comparison]) -> str:
    comparison = comparisons[0]
    stated = comparison.document["problem"]
    problem = next(iter(comparison.results.values())).problem
    labels = (stated["units"], stated["descriptions"])
    rows = [
        [
            name,
            repr(problem.inputs.get(name, "")) if spec is None else describe(spec),
            *(each.get(name, "") for each in labels),
        ]
        for name, spec in stated["inputs"].items()
    ]
    uncertain = [n for n, x in problem.inputs.items() if n in stated["inputs"] and x.support.lo < x.support.hi][
        :_MOST_PICTURED
    ]
    pictures = "".join(
        _figure(partial(plot_input, problem, name), f"The input {name}", size=(3.6, 2.5)) for name in uncertain
    )
    notes = _notes_on_inputs(comparisons)
    return _table(INPUT_COLUMNS, rows) + (_list(notes) if notes else "") + f'<div class="inputs">{pictures}</div>'


def _assumptions(comparisons: Sequence[Comparison]) -> str:
    documents = [each.document for each in comparisons]
    models = [document["problem"]["model"] or "a Python function" for document in documents]
    texts = dict.fromkeys(
        m.strip() if isinstance(m, str) else "\n".join(f"{k}: {v}" for k, v in m.items()) for m in models
    )
    stated = [
        f"Stated dependence: {json.dumps(each, ensure_ascii=False)}" for each in documents[0]["problem"]["dependence"]
    ]
    methods = [words for name, words in _ASSUMPTIONS.items() if name in documents[0]["methods"]]
    shown_above = _notes_on_inputs(comparisons)
    remarks = dict.fromkeys(remark for each in comparisons for remark in each.remarks() if remark not in shown_above)
    return (
        _tag("p", "The model is taken as true:") + _tag("pre", "\n".join(texts)) + _list([*stated, *methods, *remarks])
    )


def _reproduce(comparison: Comparison, command: str | None, source: str | None) -> str:
    document = comparison.document
    settings = ", ".join(
        f"{key} = {json.dumps(value)}"
        for key, value in document["settings"].items()
        if value not in (None, False) or key == "seed"
    )
    page = _tag(
        "p",
        f"Computed by evidence {document['version']} with {settings}. The same settings give the same numbers.",
    )
    problem = json.dumps(document["problem"], ensure_ascii=False)
    stated = source or problem[:20_000] + "…" * (len(problem) > 20_000)
    return page + (_tag("pre", command) if command else "") + _tag("pre", stated)


def render(
    comparisons: Sequence[Comparison],
    sensitivities: Sequence[Sensitivity | None],
    title: str,
    command: str | None = None,
    source: str | None = None,
) -> str:
    def each_output(section: Callable[[int], str]) -> str:
        headings = [_tag("h3", each.document["output"]) * (len(comparisons) > 1) for each in comparisons]
        return "".join(heading + section(i) for i, heading in enumerate(headings))

    def bounds(i: int) -> str:
        caption = "Each method's lower and upper bound on the probability that the output is at most a threshold."
        extra = [each["summary"] for each in comparisons[i].document.get("rafu", [])]
        return (
            _figure(comparisons[i].plot, "Envelopes of all methods", caption)
            + _table(*comparisons[i].table(), "numbers")
            + (_list(extra) if extra else "")
        )

    conclusion = "".join(_tag("p", line) for each in comparisons for line in _conclusion(each))
    sections = {
        "Conclusion": f'<div class="conclusion">{conclusion}</div>',
        "Bounds": each_output(bounds),
        "Audit: are the hybrid methods conservative?": each_output(lambda i: _audit(comparisons[i])),
        "Sensitivity: what to learn next": each_output(lambda i: _sensitivity(sensitivities[i])),
        "Inputs": _inputs(comparisons),
        "Assumptions": _assumptions(comparisons),
        "What each number guarantees": "<dl>"
        + "".join(_tag("dt", k) + _tag("dd", v) for k, v in _GUARANTEES.items())
        + "</dl>",
        "How to reproduce it": _reproduce(comparisons[0], command, source),
    }
    style = resources.files("evidence.report").joinpath("style.css").read_text(encoding="utf-8")
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    body = "\n".join(f"<section>{_tag('h2', heading)}\n{content}</section>" for heading, content in sections.items())
    head += f"{_tag('title', title)}\n<style>\n{style}</style>"
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>{_tag("h1", title)}\n{body}\n</body></html>\n'


def write_report(
    comparison: Comparison | Stated,
    path: PathLike,
    *,
    title: str = "Evidence report",
    sensitivity: Sensitivity | None = None,
) -> None:
    """Write a comparison as one self-contained HTML page. For a formula, a missing `sensitivity` is computed.

    A problem or an expression is first compared with the default settings.
    """
    if isinstance(comparison, Stated):
        comparison = compare(comparison)
    if not isinstance(comparison, Comparison):
        raise EvidenceError(f"expected the result of ev.compare(problem), not {shown(comparison)}")
    write_text(path, render([comparison], [sensitivity or sensitivity_for(comparison, False)], title))
