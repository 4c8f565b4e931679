"""A ranking of what to learn next, and how it is shown."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

from evidence.core import drawing
from evidence.core.display import html_table, text_table
from evidence.core.numbers import text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
    answer: tuple[float, float] | None = None
    """The bounds that the question would then have. The first saved rankings lack them."""


@dataclass(frozen=True)
class Sensitivity:
    """Pinches, the most useful first. The order is `settled` if their bounds allow no other."""

    question: str
    width: float
    pinches: tuple[Pinch, ...]
    bounds: Width
    settled: bool
    method: str = "dependence_free"

    @staticmethod
    def from_data(data: Mapping[str, Any]) -> Sensitivity:
        """A ranking as a saved comparison holds it."""

        def numbers(entry: Mapping[str, Any]) -> dict[str, Any]:
            single = {key: float(entry[key]) for key in ("width", "reduction") if key in entry}
            return single | {key: tuple(map(float, entry[key])) for key in ("bounds", "answer") if entry.get(key)}

        pinches = tuple(Pinch(tuple(each["inputs"]), str(each["learnt"]), **numbers(each)) for each in data["pinches"])
        method = str(data.get("method", "dependence_free"))
        return Sensitivity(data["question"], pinches=pinches, settled=data["settled"], method=method, **numbers(data))

    def table(self) -> tuple[list[str], list[list[str]], list[str]]:
        rows = [[each.learnt, _shown(each.bounds), share_text(each.reduction)] for each in self.pinches]
        how = "unknown dependence" if self.method == "dependence_free" else "independence"
        notes = [f"The width of the bounds on {self.question} is now {_shown(self.bounds)}, under {how}."]
        for first, second in swaps(self.pinches, self.width)[:1]:
            notes.append(
                f'The ranking is not settled: learning that "{second.learnt}" may narrow them more than that '
                f'"{first.learnt}". Ask each such problem directly, with a tol, to tell.'
            )
        return ["if we learnt that", "width", "narrower by"], rows, notes

    def __repr__(self) -> str:
        header, rows, notes = self.table()
        return "\n".join([*(textwrap.fill(note, 120) for note in notes), text_table(header, rows)])

    def _repr_html_(self) -> str:
        return html_table(*self.table())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the ranking as bars; those for a pair's dependence are hatched."""
        ax, top = drawing.axes(ax), self.pinches[:15]
        shares = [max(100 * each.reduction, -100) for each in top]
        bars = ax.barh(range(len(top)), shares, color=drawing.STYLES[0]["color"], edgecolor="black", linewidth=0.6)
        for bar, each in zip(bars, top, strict=True):
            bar.set_label("an input is known better" if len(each.inputs) == 1 else "two inputs are independent")
            if len(each.inputs) > 1:
                bar.set(hatch="///", facecolor="white")
        labels = [drawing.literal(textwrap.fill(each.learnt, 48)) for each in top]
        ax.set_yticks(range(len(top)), labels, fontsize="small", linespacing=0.9)
        drawing.legend_below(ax)
        ax.set(ylim=(len(top) - 0.4, -0.6), xlabel=drawing.literal(f"narrowing of {self.question} (%)"))
        return ax


def share_text(reduction: float) -> str:
    """How much narrower a pinch makes the bounds."""
    if not reduction > -10:
        return "none: far wider"
    percent = round(100 * reduction)
    return f"about {percent}%" if percent >= 0 else f"none: about {-percent}% wider"


def _shown(width: Width) -> str:
    least, most = text(width[0], -1, 3), text(width[1], 1, 3)
    return text(width[1], digits=3) if width[0] >= width[1] * (1 - 1e-6) else f"{least} to {most}"


def swaps(ranked: Sequence[Pinch], present: float) -> list[tuple[Pinch, Pinch]]:
    """The pairs whose bounds allow the other order."""
    tied = _TIED * present if math.isfinite(present) else 0.0
    return [(first, second) for first, second in combinations(ranked, 2) if first.bounds[1] > second.bounds[0] + tied]
