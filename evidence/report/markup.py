"""The pieces of a page. Whatever is passed as text is escaped; only `Html` is taken as it is."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any

from evidence.core.display import printable
from evidence.plots.figures import figure, picture

_WITH_MINUS = re.compile(r"(?<![\w.])(-\d[\d.]*(?:e[-+]?\d+)?|\d[\d.]*e-\d+)")
_LONG_RUN = re.compile(r"\S{25,}")
_OPERATOR = re.compile(r"(?<!\de)([*/+,])(?![*/])")
_PATH, _DECIMAL = re.compile('<path d="([^"]*)"'), re.compile(r"\d+\.\d+")
_SIDE_BY_SIDE = 3
"""A table with more columns than this is stacked on a narrow screen."""
WIDE = (7.5, 4.0)
"""Inches of a picture across the page."""
NARROW = (3.7, 3.2)
"""A phone gets a picture of its own, since the text of a wide one would shrink past reading."""
SMALL = (3.1, 2.2)
"""The picture of an input, of which two fit side by side."""


class Html(str):
    """Markup that is safe already."""


def _safe(content: str) -> str:
    """Text escaped. A browser may break a line at a minus sign, so numbers that have one are held together."""
    if isinstance(content, Html):
        return content
    return _WITH_MINUS.sub(r'<span class="number">\1</span>', escape(printable(content)))


def joined(*parts: str) -> Html:
    return Html("".join(map(_safe, parts)))


def tag(name: str, *parts: str, **attributes: str) -> Html:
    """An element. In the names of attributes, `kind` stands for class and an underscore for a hyphen."""
    names = ("class" if key == "kind" else key.replace("_", "-") for key in attributes)
    given = "".join(
        f' {key}="{escape(printable(value))}"' for key, value in zip(names, attributes.values(), strict=True)
    )
    return Html(f"<{name}{given}>" + ("" if name in ("img", "source") else f"{joined(*parts)}</{name}>"))


def paragraph(*parts: str) -> Html:
    return tag("p", *parts) if any(parts) else Html()


def bullets(items: Iterable[str]) -> Html:
    listed = [tag("li", item) for item in items]
    return tag("ul", *listed) if listed else Html()


def definitions(terms: Mapping[str, str]) -> Html:
    pairs = [tag("div", tag("dt", term), tag("dd", meaning)) for term, meaning in terms.items()]
    return tag("dl", *pairs) if pairs else Html()


def code(source: str) -> Html:
    """A formula or a file. A long run without spaces may be broken after an operator, and so not inside a number."""
    return tag("pre", Html(_LONG_RUN.sub(_breakable, _safe(source))))


def _breakable(run: re.Match[str]) -> str:
    pieces = re.split(r"(</?span>?)", run.group())
    return "".join(piece if k % 2 else _OPERATOR.sub(r"\1<wbr>", piece) for k, piece in enumerate(pieces))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> Html:
    """Each row is headed by its first cell. The other cells carry their column's heading, to show when stacked."""
    head = tag("tr", *(tag("th", cell, scope="col") for cell in header))
    body = [
        tag(
            "tr",
            tag("th", first, scope="row"),
            *(tag("td", tag("div", cell), data_label=label) for label, cell in zip(header[1:], rest, strict=True)),
        )
        for first, *rest in rows
    ]
    kind += " stacked" * (len(header) > _SIDE_BY_SIDE)
    return tag("table", tag("thead", head), tag("tbody", *body), kind=kind.strip())


def _shortened(path: re.Match[str]) -> str:
    """The outline of a shape to a tenth of a point. Matplotlib's six decimals are most of a picture's size."""
    rounded = _DECIMAL.sub(lambda number: f"{float(number.group()):.1f}", path.group(1))
    return f'<path d="{" ".join(rounded.split())}"'


def _drawn(draw: Callable[[Any], Any], size: tuple[float, float]) -> str:
    svg = _PATH.sub(_shortened, picture(figure([draw], size), "svg").decode())
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def illustration(draw: Callable[[Any], Any], alt: str, caption: str = "", size: tuple[float, float] = WIDE) -> Html:
    narrow = [tag("source", media="screen and (max-width: 600px)", srcset=_drawn(draw, NARROW))] if size == WIDE else []
    image = tag("picture", *narrow, tag("img", alt=alt, src=_drawn(draw, size)))
    return tag("figure", image, tag("figcaption", caption) if caption else "")
