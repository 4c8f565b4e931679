"""All methods side by side. What is shown comes from one plain document, so a saved comparison looks the same."""

from __future__ import annotations

import copy
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.analysis import tables
from evidence.analysis.audit import Audit
from evidence.analysis.chart import draw_comparison
from evidence.analysis.decision import PROVING, Decision
from evidence.core.bounds import Bounds
from evidence.core.display import html_table, printable, text_table
from evidence.core.guard import Guarded
from evidence.core.numbers import exact
from evidence.results.discretised import Discretised
from evidence.results.double_loop import LocatedBounds
from evidence.results.result import Result
from evidence.rigorous.exact import Array, decimal_above, decimal_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_INPUTS = 3
"""With no more varying inputs than this, the default accuracy is nearly always reached."""
_INSIDE_PAIR = re.compile(r"(\[[^\s\[\],]+,) ")


def bounds_data(bounds: Bounds, *, slack: bool = False) -> dict[str, Any]:
    """Bounds as JSON keys. Fractions are given as floats, rounded outward, and again under "exact"."""
    lower, upper = bounds
    data: dict[str, Any] = {"lower": lower, "upper": upper, "guarantee": bounds.guarantee}
    if not np.ndim(lower) and not (isinstance(lower, float) and isinstance(upper, float)):
        data |= {
            "lower": decimal_below(exact(lower)),
            "upper": decimal_above(exact(upper)),
            "exact": [str(lower), str(upper)],
        }
    if bounds.lower_ci is not None:
        data |= {"lower_ci": bounds.lower_ci, "upper_ci": bounds.upper_ci, "confidence": bounds.confidence}
    if isinstance(bounds, LocatedBounds):
        data |= {"lower_parameters": dict(bounds.lower_parameters), "upper_parameters": dict(bounds.upper_parameters)}
    if slack and bounds.slack is not None:
        data["slack"] = bounds.slack
    return data | ({"notes": bounds.remarks} if bounds.remarks else {})


def shows_slack(result: Result) -> bool:
    """Slack is stored where it can be large or was asked for. Elsewhere it would double the work."""
    if not isinstance(result, Discretised):
        return False
    return bool(result.settings["tol"] or result.settings["rtol"] or len(result.scope.slicing.varying) > _FEW_INPUTS)


def envelope_data(x: Array, bounds: Bounds) -> dict[str, Any]:
    """Bounds on the CDF at thresholds `x`, as saved results hold them."""
    lower, upper = bounds.lower.astype(float), bounds.upper.astype(float)
    return {"thresholds": x, "lower": lower, "upper": upper, "guarantee": bounds.guarantee}


def decision_data(found: Decision, results: Mapping[str, Result]) -> dict[str, Any]:
    """A verdict as JSON keys, with every method's bounds on the requirement's event under "methods"."""
    methods = {}
    for name, result in results.items():
        bounds = getattr(found, name) if name in PROVING else result.probability(found.event)
        methods[name] = bounds_data(bounds, slack=shows_slack(result))
    proved = {name: methods[name] for name in PROVING if name in methods}
    said = {"requirement": found.requirement, "verdict": found.verdict, "summary": found.summary}
    return said | ({"stated": found.stated} if found.stated else {}) | proved | {"methods": methods}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Guarded):
    """`results` by method, `audits` by (method, reference), and the `decisions` on any requirements."""

    document: Mapping[str, Any]
    results: Mapping[str, Result]
    audits: Mapping[tuple[str, str], Audit] = field(default_factory=dict)
    decisions: tuple[Decision, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The document that `evidence run --json` prints."""
        return copy.deepcopy(dict(self.document))

    @property
    def skipped(self) -> Mapping[str, str]:
        """The methods that could not take the problem, with the reasons."""
        return dict(self.document["skipped"])

    def table(self) -> tables.Table:
        return tables.answer_table(self.document)

    def findings(self) -> list[str]:
        audits = (audit for method in self.document["methods"].values() for audit in method.get("audit", {}).values())
        return [audit["summary"] for audit in audits]

    def remarks(self) -> list[str]:
        document = self.document
        skipped = [f"{name} was not run: {reason}." for name, reason in document["skipped"].items()]
        return [*skipped, *tables.accuracy_remarks(document, document["methods"]), *document["notes"]]

    def conclusions(self) -> list[str]:
        """The verdicts, and then any rare-event estimates of the same probabilities."""
        return [each["summary"] for each in (*self.document["decisions"], *self.document.get("rare_events", ()))]

    def head_text(self, width: int = 120) -> str:
        """The verdicts and the table. They need no envelope and no audit, so they can be printed early."""
        verdicts = [_filled(each["summary"], width) for each in self.document["decisions"]]
        return _paragraphs([*verdicts, *_folded(*self.table(), width)])

    def rest_text(self, width: int = 120, *, verbose: bool = False) -> str:
        """What follows `head_text`, if anything: other estimates, the audit and the remarks."""
        document = self.document
        estimates = [each["summary"] for key in ("rare_events", "rafu") for each in document.get(key, ())]
        header, rows = tables.audit_table(document)
        audit = [*_folded(header, rows, width), _filled(tables.audit_conclusion(document), width)]
        return _paragraphs(
            [
                _bullets(estimates, width),
                "\n".join(audit) if rows else "",
                _bullets(self.findings() if verbose else [], width),
                _bullets(self.remarks(), width),
            ]
        )

    def text(self, width: int = 120, *, verbose: bool = False) -> str:
        """All of it, folded to `width` columns. `verbose` adds where each audited method is too narrow."""
        return _paragraphs([self.head_text(width), self.rest_text(width, verbose=verbose)])

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        header, rows = tables.audit_table(self.document)
        audit = html_table(header, rows, [tables.audit_conclusion(self.document)]) if rows else ""
        return html_table(*self.table(), [*self.conclusions(), *self.remarks()]) + audit

    def plot(self, ax: Axes | None = None, *, exceedance: bool | None = None, log: bool | None = None) -> Axes:
        """Draw the envelopes of all methods, with each requirement's limit and required probability.

        By default it shows the tail that the strictest requirement is about, on a log axis if the required
        probability is below 0.1. Without a requirement it shows the CDF.
        """
        return draw_comparison(ax, self.document, list(self.document["methods"]), exceedance, log)


def _paragraphs(blocks: Iterable[str]) -> str:
    return "\n\n".join(block for block in blocks if block)


def _filled(words: str, width: int, start: str = "") -> str:
    """Folded to the width, but never between the two ends of some bounds."""
    held = _INSIDE_PAIR.sub("\\1\0", printable(words))
    return textwrap.fill(held, width, initial_indent=start, subsequent_indent=" " * len(start)).replace("\0", " ")


def _bullets(lines: Iterable[str], width: int) -> str:
    return "\n".join(_filled(each, width, "- ") for each in lines)


def _folded(header: Sequence[str], rows: Sequence[Sequence[str]], width: int) -> list[str]:
    """A table as several that fit the width, each with the first column."""
    sizes = [max(map(len, column)) + 2 for column in zip(header, *rows, strict=True)]
    groups = [list(range(min(2, len(header))))]
    for column in range(2, len(header)):
        if sum(sizes[i] for i in groups[-1]) + sizes[column] > width + 2 and groups[-1][-1] > 1:
            groups.append([0])
        groups[-1].append(column)
    return [text_table([header[i] for i in group], [[row[i] for i in group] for row in rows]) for group in groups]
