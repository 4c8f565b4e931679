"""What to learn next, as bars."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from evidence.plots import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_ranking(
    ax: Axes | None, labels: Sequence[str], shares: Sequence[float], of_pairs: Sequence[bool], question: str
) -> Axes:
    """A bar for each share by which the answer narrows. Those about the dependence of a pair are hatched."""
    ax, places = drawing.axes(ax, height=1.4 + 0.36 * len(labels)), range(len(labels))
    percents = [100 * share for share in shares]
    bars = ax.barh(places, percents, color=drawing.STYLES[0]["color"], edgecolor="black", linewidth=0.6)
    for bar, of_pair in zip(bars, of_pairs, strict=True):
        bar.set_label("two inputs are independent" if of_pair else "an input is known better")
        if of_pair:
            bar.set(hatch="///", facecolor="white")
    ax.set_yticks(places, [drawing.literal(textwrap.fill(label, 48)) for label in labels], fontsize="small")
    drawing.legend_below(ax)
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlabel=drawing.literal(f"narrowing of {question} (%)"))
    return ax
