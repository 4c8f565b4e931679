"""Tables as plain text and as HTML. Users' text stays text in both."""

import html
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """`text` with the characters that would steer a terminal written out."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], text)


def capitalised(words: str) -> str:
    """The first letter in upper case, and the others as they are."""
    return words[:1].upper() + words[1:]


def in_words(items: Iterable[str], conjunction: str = "and") -> str:
    """A list as in a sentence: "a, b and c"."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def folded_rows(rows: Iterable[Sequence[str]], column: int, width: int) -> Iterator[list[str]]:
    """Rows whose long cells in one column go on in rows of their own."""
    for row in rows:
        lines = textwrap.wrap(row[column], width, break_long_words=False, break_on_hyphens=False) or [""]
        for number, line in enumerate(lines):
            yield [line if k == column else "" if number else cell for k, cell in enumerate(row)]


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Columns padded to a common width."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]], notes: Iterable[str] = ()) -> str:
    """An escaped table, with a paragraph for each note."""
    head = "".join(f'<th scope="col">{html.escape(cell)}</th>' for cell in header)
    body = "".join("<tr>" + "".join(f"<td>{html.escape(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    after = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{after}"
