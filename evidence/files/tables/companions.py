"""Columns that qualify the values beside them: a sign of censoring, a detection limit or a unit."""

import re
from collections.abc import Sequence

from evidence.core.errors import EvidenceError
from evidence.files.tables import titles, words
from evidence.files.tables.cells import CellKind
from evidence.files.tables.flags import NO, YES, side_of
from evidence.files.tables.table import Column, DataTable

COMPANIONS = ("qualifier", "detected", "nondetect", "limit", "unit")
_PLAIN_FLAG = re.compile(r"=|-|J[+-]?")
_MOST_FLAGS = 30
"""A column with more different cells than this holds names, not flags."""


def _role_of_answers(column: Column, titled: str) -> str:
    """For a column of yes and no, or of crosses, the title must tell what the question was."""
    text = column.title.casefold().replace("_", " ")
    if re.search(r"cen(s|sor|sored|soring)?$", words.folded(text)) and titled != "nondetect":
        return "censored"
    if titled == "nondetect" or words.OF_CENSORING.search(text) or text == "<":
        return "nondetect" if "range" not in text else "censored"
    if titled == "detected" or re.match(r"d .|.*(?<!not )\bdetect(ed)?\b", text):
        return "detected"
    return column.role


def _has_flags(column: Column) -> bool:
    """ "ND" among other names is North Dakota and "U" is upstream, so these alone make no column of flags."""
    flags = [cell for cell in column.distinct if side_of(cell)]
    if any(cell in "<=>" or words.OF_CENSORING.search(cell) or cell.endswith(" than") for cell in flags):
        return True
    if column.role == "note":
        return any(map(words.NONDETECT.fullmatch, flags))
    others = (cell for cell in column.distinct if cell not in flags)
    is_coded = all(_PLAIN_FLAG.fullmatch(cell) or words.folded(cell) in (*YES, "ok", "d") for cell in others)
    is_sided = "cens" in column.title.casefold()  # only there do "left" and "right" mean censoring
    codes = [cell for cell in flags if cell.casefold() not in ("left", "right")]
    return (
        bool(flags) if is_sided else bool(codes) and is_coded and not column.role and set(column.distinct) != {"U", "D"}
    )


def _found_role(column: Column) -> str:
    """The role of a column that has no exact title for it, or whose cells are at odds with the title."""
    parts = re.findall(r"[^\W_]+", column.title[:100].casefold())
    titled = column.role or (titles.role_of(parts[-1]) if parts else "")
    cells = column.distinct
    is_short = 0 < len(cells) < _MOST_FLAGS
    if is_short and all(words.folded(cell) in YES | NO or cell == "*" for cell in cells):
        return _role_of_answers(column, titled)
    if (column.kinds == CellKind.NUMBER).sum() > column.filled.sum() / 2:
        return "limit" if titled == "limit" else "" if titled in COMPANIONS else column.role
    if titled in COMPANIONS:
        return titled if titled in ("unit", "limit") else "qualifier"
    if (
        (is_short or column.role == "note")
        and CellKind.NUMBER not in column.kinds
        and CellKind.ENTRY not in column.kinds
        and _has_flags(column)
    ):
        return "qualifier"
    is_units = is_short and all(map(words.UNIT.fullmatch, cells)) and any(len(cell) > 1 for cell in cells)
    return "unit" if is_units and not column.role else column.role


def _is_of(column: Column, used: Sequence[Column], rivals: Sequence[Column], alike: int) -> bool:
    """Whether a companion belongs to the values that are read, where a sheet has other measurements too."""

    def named(measurement: Column) -> bool:
        name = re.escape(titles.stem(measurement.title))
        return bool(name and re.search(rf"(?<!\w){name}(?!\w)", titles.stem(column.title)))

    def beside(measurement: Column) -> bool:
        return abs(measurement.number - column.number) == 1

    if any(map(named, [*used, *rivals])):
        return any(map(named, used))
    is_the_result = titles.role_of(used[0].title) and not any(each.role == "spare" for each in rivals)
    if not rivals or is_the_result or (alike == 1 and column.role != "qualifier"):
        return True
    if any(map(beside, used)) != any(map(beside, rivals)):
        return any(map(beside, used))
    raise EvidenceError(
        f"the column {column.name} may or may not belong to {used[0].name}; "
        f"say columns = {{ {column.role} = {column.number} }} or columns = {{ label = {column.number} }}"
    )


def with_companions(table: DataTable, stated: set[int]) -> DataTable:
    """`stated` are the numbers of the columns whose role the user gave."""
    free = [each for each in table.having("", "note", "label", *COMPANIONS) if each.number not in stated]
    free = [each for each in free if each.role != "label" or not each.is_varied]
    table = table.with_roles({each: _found_role(each) for each in free})
    for column in table.having("censored"):
        raise EvidenceError(
            f"the column {column.name} does not say on which side values are censored; if it marks non-detects, say "
            f"columns = {{ nondetect = {column.reference} }}, and otherwise write those values as >100"
        )
    return table


def with_own_companions(table: DataTable, form: Sequence[str], stated: set[int]) -> DataTable:
    """Those of other measurements are spare."""
    used, rivals = table.having(*form), [each for each in table.having("", "spare") if each.holds_quantities]
    for role in COMPANIONS:
        found = [each for each in table.having(role) if each.number not in stated]
        settled = len(found) < len(table.having(role))
        foreign = [each for each in found if settled or not _is_of(each, used, rivals, len(found))]
        table = table.with_roles(dict.fromkeys(foreign, "spare"))
    return table
