"""Which row of a page is the header.

A page is a series of blocks, each some rows of words followed by some rows with numbers. One block begins the table.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.files.tables import titles, words
from evidence.files.tables.cells import CellKind
from evidence.files.tables.options import Spans, within
from evidence.files.tables.pages import FRAME_TITLES
from evidence.files.tables.table import DataTable, any_filled, any_quantity

HEADER_WITHIN = 200
_WORD = re.compile(r"[^\W\d]|%")
Wanted = Callable[[Sequence[str]], Sequence[int]]
"""Given a row as a header, the positions of the columns that would be read. Empty if its titles are not known."""


@dataclass(frozen=True)
class Header:
    titles: list[str]
    at: range
    """The positions of its one or two rows. Empty for a table that has no header."""
    wanted: Sequence[int]
    numbers: range
    """The rows with numbers that follow it without a break."""


def _width(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _known(page: DataTable, above: Sequence[int], numbers: range, wanted: Wanted) -> Iterator[Header]:
    """The rows whose titles are known, alone or with their gaps filled from the row above."""
    for k in above:
        choices = [(page.line(k), range(k, k + 1))]
        if k - 1 in above and not page.set_off[k] and _width(page.line(k - 1)) > 1:
            both = [own or upper for own, upper in zip(page.line(k), page.line(k - 1), strict=True)]
            choices.append((both, range(k - 1, k + 1)))
        for row, at in choices:
            used = wanted(row)
            if used and (not numbers or any(page.columns[i][numbers].quantities.any() for i in used)):
                yield Header(row, at, used, numbers)


def _by_position(page: DataTable, above: Sequence[int], numbers: range) -> Header:
    """The first of the widest rows that stand over the numbers. Taking a later one could drop a row of the table."""
    used = [i for i, each in enumerate(page.columns) if 2 * each[numbers].filled.sum() >= len(numbers)]
    numeric = [i for i, each in enumerate(page.columns) if each[numbers].quantities.any()]

    def fit(k: int) -> tuple[int, bool, bool, int]:
        row = page.line(k)
        is_prose = _width(row) == 1 and (len(max(row).split()) > 3 or bool(words.REMARK.match(max(row))))
        return (
            sum(bool(_WORD.search(row[i])) for i in used),
            any(titles.role_of(row[i]) for i in used),
            not is_prose,
            int(page.set_off[: k + 1].sum()),
        )

    over = [
        k for k in above if page.rows[k] == FRAME_TITLES or any(_WORD.search(page.columns[i].cells[k]) for i in numeric)
    ]
    if not over:
        return Header([""] * len(page.columns), range(numbers[0], numbers[0]), (), numbers)
    k = max(over, key=fit)
    return Header(page.line(k), range(k, k + 1), (), numbers)


def _rank(header: Header) -> tuple[int, int, int]:
    return len(header.wanted), -len(header.at), _width(header.titles)


def _best(page: DataTable, above: Sequence[int], numbers: range, wanted: Wanted) -> Header:
    plain = _by_position(page, above, numbers)
    # A title line such as "Results" is no match for a header of several cells below it.
    below = plain.at.start if _width(plain.titles) > 1 else 0
    known = [each for each in _known(page, above, numbers, wanted) if _width(each.titles) > 1 or each.at.start >= below]
    return max(known, key=_rank, default=plain)


def _blocks(page: DataTable, window: Sequence[int], wanted: Wanted) -> list[Header]:
    # A row of words is one even with a side calculation beside it.
    main = max(page.groups(), key=lambda group: sum(each.quantities.sum() for each in group))
    numeric = any_quantity(main) | (any_quantity(page.columns) & ~any_filled(main))

    def has_numbers(k: int) -> bool:
        cells = [each.cells[k] for each in main if each.kinds[k] >= CellKind.NUMBER]
        if not numeric[k] or (cells and all(titles.role_of(cell) == "limit" and cell[0] != "<" for cell in cells)):
            return False  # "LOD" is a title more often than a result
        used, below = wanted(page.line(k)), slice(k + 1, k + 4)  # known titles may have numbers among them
        return not any(page.columns[i][below].quantities.any() for i in used)

    found, above = [], list[int]()
    for is_numbers, run in groupby(window, has_numbers):
        rows = list(run)
        if is_numbers:
            numbers = range(rows[0], rows[-1] + 1)
            found.append(_best(page, above, numbers, wanted))
        above = rows
    return found


def _first_words(page: DataTable, header: Header) -> list[str]:
    return [next(filter(None, page.line(k))) for k in header.numbers[:HEADER_WITHIN]]


def _is_summary(page: DataTable, header: Header) -> bool:
    names, named = _first_words(page, header), list(filter(None, header.titles))
    if named and len(header.numbers) == 1 and all(map(words.statistic_of, named)):
        return True
    is_titled_so = bool(named) and words.folded(named[0]) in ("statistic", "statistics")
    return (is_titled_so and not titles.are_percentiles(names)) or all(map(words.statistic_of, names))


def _is_preamble(page: DataTable, header: Header, following: Header) -> bool:
    """Whether a block with no known titles only describes the table that follows."""
    if all(key.endswith(":") or words.folded(key) in words.PREAMBLE for key in _first_words(page, header)):
        return True
    is_titled, follows_titled = (any(titles.roles_of(each.titles)) for each in (header, following))
    is_apart = bool(page.set_off[header.numbers[-1] + 1 : following.numbers[0]].any())
    is_slight = len(header.numbers) < len(following.numbers) and not is_titled
    has_ids = all(re.fullmatch(r"\S*\d\S*", name) for name in _first_words(page, header))
    return is_slight and not has_ids and (follows_titled or (is_apart and not header.at))


def two_tables(page: DataTable, first: int, second: int) -> EvidenceError:
    """`first` and `second` are positions of rows in each."""
    return EvidenceError(
        f"{page.place(second)} ({page.quoted(second)}) seems to begin another table; pick one, "
        f'as in rows = "{page.rows[first]}-{page.rows[second - 1]}", or give all the rows that belong together'
    )


def _refuse_table_above(page: DataTable, above: Sequence[Header], chosen: Header) -> None:
    """A title such as "value" is too little to prefer its table to one that stands above it."""
    above = [each for each in above if each.wanted or not _is_preamble(page, each, chosen)]
    is_longer = sum(len(each.numbers) for each in above) >= len(chosen.numbers) and any(each.at for each in above)
    for other in above:
        has_ids = len(other.numbers) > 1 and all(re.search(r"\d", name) for name in _first_words(page, other))
        if other.wanted or is_longer or has_ids or (other.at and len(other.numbers) > 2):
            raise two_tables(page, other.numbers[0], chosen.at[0])


def _above_rows(page: DataTable, wanted: Wanted, rows: Spans) -> Header | None:
    """The nearest header above the rows that the user picked."""
    numeric = any_quantity(page.columns)
    chosen = np.flatnonzero(within(page.rows, rows) & numeric)
    if not len(chosen):
        raise EvidenceError(f"rows picks no row with a number; the last row is {page.rows[-1]}")
    first = int(chosen[0])
    for start in (max(0, first - HEADER_WITHIN), 0):
        blocks = _blocks(page, range(start, min(len(page), start + HEADER_WITHIN + 3)), wanted)
        blocks = [each for each in blocks if each.at and each.at[0] <= first]
        apart = [each for each in blocks if each.wanted or page.set_off[max(0, each.at[0] - 1) : each.at.stop].any()]
        if apart or (blocks and not start):
            return apart[-1] if apart else blocks[0]
    return None


def find_header(page: DataTable, wanted: Wanted, rows: Spans = (), *, strict: bool = True) -> Header | None:
    """With `strict`, a choice between two tables is an error."""
    if not len(page):
        return None
    if rows and strict and (header := _above_rows(page, wanted, rows)):
        return header
    window = range(min(len(page), HEADER_WITHIN))
    blocks = _blocks(page, window, wanted)
    blocks = [each for each in blocks if not _is_summary(page, each)] or blocks
    if not any(each.wanted for each in blocks):
        pairs = pairwise(blocks)
        first = next((each for each, following in pairs if not _is_preamble(page, each, following)), None)
        # With no numbers at all, the header is still worth having: the error can then name the cell.
        return first or (blocks[-1] if blocks else max(_known(page, window, range(0), wanted), key=_rank, default=None))
    best = max(blocks, key=lambda each: len(each.wanted))
    if strict:
        above = blocks[: blocks.index(best)]
        # Lines such as "Parameter, Value" above a header of three known titles only describe it.
        _refuse_table_above(page, [each for each in above if len(best.wanted) < 3 or len(each.wanted) > 1], best)
    return best
