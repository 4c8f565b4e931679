"""One input from the rows of one expert or of several."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, listed, located, shown, suggest
from evidence.files.tables.numbers import adds_up
from evidence.files.tables.options import continued
from evidence.files.tables.statements import Statements
from evidence.files.tables.table import Column, DataTable
from evidence.inputs.base import Input
from evidence.inputs.evidence.combine import combine
from evidence.inputs.evidence.elements import MASS_ROUNDING
from evidence.rigorous.exact import Array


@dataclass(frozen=True)
class Pooling:
    """What to do with several experts."""

    expert: str | None = None
    rule: str | None = None
    weights: Any = None
    frame: Any = None


def _groups(column: Column) -> dict[str, list[int]]:
    """The rows of each name, in any letter case."""
    rows: dict[str, list[int]] = {}
    spelling: dict[str, str] = {}
    for k, name in enumerate(continued(column).cells):
        rows.setdefault(spelling.setdefault(name.casefold(), name), []).append(k)
    return rows


def of_chosen_expert(table: DataTable, expert: str | None) -> DataTable:
    if expert is None:
        return table
    named = [continued(each) for each in table.having("expert")]
    names = named[0].distinct if named else []
    chosen = [name for name in names if name.casefold() == str(expert).casefold()]
    if not chosen:
        raise EvidenceError(f"there is no expert {shown(expert)}. {suggest(expert, names)}")
    return table.with_columns(named).without_rows(~named[0].among(chosen), "other experts")


def _is_whole(masses: Array, groups: Mapping[str, Any]) -> bool:
    """Whether the masses make one body of evidence, in which the experts only label rows."""
    return adds_up(masses, MASS_ROUNDING) and not all(adds_up(masses[rows], MASS_ROUNDING) for rows in groups.values())


def _refuse_hidden_groups(table: DataTable, masses: Array) -> None:
    for column in table.having("label", "note"):
        groups, experts = _groups(column), _groups(table["expert"]).values() if table.having("expert") else [None]
        bodies = (np.intersect1d(rows, own) if own else rows for rows in groups.values() for own in experts)
        if len(groups) > 1 and all(adds_up(masses[rows]) for rows in bodies if len(rows)):
            pooling = f", or, if they are experts on one quantity, say columns = {{ expert = {column.reference} }}"
            raise EvidenceError(
                f"the masses add up for each of {listed(groups)} under {column.name}; pick one, as in "
                f'where = {{ {column.reference} = "{next(iter(groups))}" }}' + pooling * (not table.having("expert"))
            )


def _refuse_other_meanings(table: DataTable, statements: Statements) -> None:
    """Rescaling suits masses that were rounded. Those that miss 1 by far may be no masses, or not all of them."""
    masses, column = statements.least.astype(float), table[statements.form.roles[-1]]
    complete = np.flatnonzero(np.abs(np.cumsum(masses) - 1) <= MASS_ROUNDING)
    if len(complete):
        last, first_row = complete[-1], table.rows[0]
        advice = f'If the table ends at {table.place(last)}, say rows = "{first_row}-{table.rows[last]}"'
    elif column.role == "probability":
        advice = 'For confidence levels say kind = "nested_intervals", and for cumulative ones kind = "percentiles"'
    else:
        advice = f'If {column.name} holds no masses, say kind = "data"'
    raise EvidenceError(
        f"the masses sum to {masses.sum():.12g}, not 1. {advice}. Otherwise correct them, or rescale them with "
        "normalise = true"
    )


def _combined(sources: dict[str, Input], pooling: Pooling) -> Input:
    weights = pooling.weights
    if isinstance(weights, Mapping):
        for name in weights.keys() ^ sources.keys():
            raise EvidenceError(f"the weights and the table's experts ({listed(sources)}) differ in {shown(name)}")
        weights = [weights[name] for name in sources]
    result: Input = combine(list(sources.values()), pooling.rule or "mixture", weights=weights, frame=pooling.frame)
    if pooling.rule is None and weights is None:
        result.notes += (
            f"The experts {listed(sources)} are mixed with equal weights; say rule or weights to change that.",
        )
    return result


def pooled(table: DataTable, statements: Statements, pooling: Pooling, options: Mapping[str, Any]) -> Input:
    """`options` go to the constructor of each expert's input."""
    kind, everything = statements.form.kind, {"": slice(None)}
    groups: Mapping[str, Any] = _groups(table["expert"]) if table.having("expert") else everything
    if table.having("expert") and "" in groups:
        raise EvidenceError(f"{table.place(0)} names no expert")
    is_one_source = kind == "data" or (kind == "focal" and _is_whole(statements.least, groups))
    if pooling.rule is None and pooling.weights is None and is_one_source:
        groups = everything
    is_rescaled = options.get("normalise") or statements.are_counts
    if kind == "focal" and not is_rescaled and not all(adds_up(statements.least[rows]) for rows in groups.values()):
        _refuse_hidden_groups(table, statements.least)
        if groups is everything:
            _refuse_other_meanings(table, statements)
    sources = {}
    for who, rows in groups.items():
        with located(f"expert {who!r}" if who else f"read as {kind}"):
            sources[who] = statements.input(rows, options)
    return _combined(sources, pooling) if len(sources) > 1 else next(iter(sources.values()))
