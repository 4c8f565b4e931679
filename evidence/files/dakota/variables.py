"""The variables block of a Dakota study, as inputs."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

from evidence.core.errors import EvidenceError, listed, located
from evidence.core.numbers import plain
from evidence.files.dakota.families import distribution, require
from evidence.files.dakota.imported import DakotaVariable
from evidence.files.dakota.kinds import BOUNDS, KINDS, Group, VariableKind, groups
from evidence.files.dakota.syntax import Keyword, shared_out
from evidence.inputs.spec import from_spec
from evidence.rigorous.exact import Exact, is_moderate, nearest

_COUNTS = ("num_intervals", "elements_per_variable", "pairs_per_variable")
# These guide an optimiser, and change no value.
_WITHOUT_EFFECT = ("scale_types", "scales", "categorical", "adjacency_matrix")


def _rows(group: Group) -> list[dict[str, list[Any]]]:
    """For each variable, its share of the values of each keyword."""
    kind, size = group.kind, group.head.counts()[0]
    own = {key: word for key, word in group.own.items() if key not in _WITHOUT_EFFECT}
    if kind.uncertain:
        own.pop("initial_point", None)  # where a search starts
    if pairs := own.pop("interval_bounds", None):
        own |= {key: Keyword(key, pairs.line, pairs.values[i::2]) for i, key in enumerate(BOUNDS)}
    counts = next((own.pop(key) for key in _COUNTS if key in own), None)
    has_lists = any(key in kind.keys for key in _COUNTS)
    rows: list[dict[str, list[Any]]] = [{} for _ in range(size)]
    for key, word in own.items():
        is_text = key == "descriptors" or (
            kind.domain == "string" and key in ("elements", "abscissas", "initial_point")
        )
        values: list[Any] = list(map(str, word.values)) if is_text else word.numbers()
        if has_lists and key not in ("descriptors", "initial_point"):
            shares = shared_out(values, counts, size, word)
        elif len(values) == size:
            shares = [[value] for value in values]
        else:
            raise EvidenceError(f"line {word.line}: {key} has {len(values)} values for {size} variables")
        for row, share in zip(rows, shares, strict=True):
            row[key] = share
    return rows


def _columns(row: Mapping[str, list[Any]], *keys: str) -> list[list[Any]]:
    require(row, *keys)
    if len({len(row[key]) for key in keys}) > 1 or not row[keys[0]]:
        raise EvidenceError(f"{listed(keys)} must have values, and equally many")
    return [row[key] for key in keys]


def _focal(row: Mapping[str, list[Any]], ends: Sequence[str], weights: str, notes: list[str]) -> dict[str, Any]:
    lower, upper, *given = _columns(row, *ends, *[weights] * (weights in row))
    masses = given[0] if given else [Fraction(1, len(lower))] * len(lower)
    if not given and len(lower) > 1:
        notes.append(f"without {weights}, its {len(lower)} elements have equal masses")
    spec: dict[str, Any] = {"focal": [list(map(plain, each)) for each in zip(lower, upper, masses, strict=True)]}
    if sum(masses) != 1:
        spec["normalise"] = True
        if weights != "counts":
            notes.append(f"{weights} that sum to {nearest(sum(masses)):g} are rescaled to 1")
    return spec


def _bins(row: Mapping[str, list[Any]]) -> dict[str, Any]:
    """Dakota's histogram is uniform within each bin. Ordinates are densities, and counts are masses."""
    if "ordinates" in row and "counts" in row:
        raise EvidenceError("give ordinates or counts, not both")
    edges, heights = _columns(row, "abscissas", "ordinates" if "ordinates" in row else "counts")
    if heights[-1] or not any(heights) or not all(-math.inf < a < b < math.inf for a, b in pairwise(edges)):
        raise EvidenceError("the abscissas must rise, and the last count or ordinate, but not all, must be 0")
    bins = [(a, b, height) for (a, b), height in zip(pairwise(edges), heights, strict=False) if height]
    parts = [{"uniform": [plain(a), plain(b)]} for a, b, _ in bins]
    weights = [plain(height * (b - a) if "ordinates" in row else height) for a, b, height in bins]
    return {"combine": parts, "rule": "mixture", "weights": weights} if len(parts) > 1 else parts[0]


def _initial(kind: VariableKind, row: Mapping[str, list[Any]]) -> Any:
    """The value at which Dakota starts a design or state variable."""
    if "elements" in kind.keys:
        (elements,) = _columns(row, "elements")
        return row.get("initial_point", [sorted(elements)[(len(elements) - 1) // 2]])[0]
    low, high = row.get("lower_bounds", [-math.inf])[0], row.get("upper_bounds", [math.inf])[0]
    if low > high:
        raise EvidenceError("its lower bound is above its upper bound")
    default: Exact = Fraction(0)
    if is_moderate(low) and is_moderate(high):
        default = Fraction((low + high) // 2) if kind.domain == "integer" else (low + high) / 2
    return max(low, min(high, row.get("initial_point", [default])[0]))


def _spec(kind: VariableKind, row: Mapping[str, list[Any]], notes: list[str]) -> Any:
    if not kind.uncertain:
        value = _initial(kind, row)
        return value if kind.domain == "string" else plain(value)
    if kind.domain == "string":
        return None
    if "num_intervals" in kind.keys:
        if kind.domain == "integer":
            notes.append("its intervals hold every number between their ends, not only the whole ones")
        return _focal(row, BOUNDS, "interval_probabilities", notes)
    if "elements" in kind.keys:
        return _focal(row, ["elements"] * 2, "set_probabilities", notes)
    if "ordinates" in kind.keys:
        return _bins(row)
    if "abscissas" in kind.keys:
        require(row, "counts")
        return _focal(row, ["abscissas"] * 2, "counts", notes)
    return distribution(kind.name.removesuffix("_uncertain"), {key: values[0] for key, values in row.items()})


def read_variables(block: Sequence[Keyword], notes: list[str]) -> list[DakotaVariable]:
    """The variables in the order of the input."""
    variables = []
    for group in groups(block)[0]:
        kind, line = group.kind, group.head.line
        for number, row in enumerate(_rows(group), 1):
            label, own_notes = row.pop("descriptors", [f"{kind.stem}_{number}"])[0], list[str]()
            with located(f"line {line}, {kind.name} {label!r}"):
                spec = _spec(kind, row, own_notes)
                if kind.domain != "string":
                    from_spec(spec)
            variables.append(DakotaVariable(label, kind, line, spec))
            notes += [f"line {line}, {label}: {note}" for note in own_notes]
    return variables


def in_order(variables: Sequence[DakotaVariable]) -> list[int]:
    """The positions of the variables, in the order in which Dakota keeps them."""
    return sorted(range(len(variables)), key=lambda i: KINDS.index(variables[i].kind))
