"""Statements about dependence, read and checked one at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, listed, located, shown, suggest
from evidence.core.numbers import finite, plain
from evidence.inputs.masks import unmasked
from evidence.inputs.spec import folded
from evidence.rigorous.exact import Array

PARAMETERS: Mapping[str, str | None] = {
    "independent": None,
    "perfect": None,
    "opposite": None,
    "positive_quadrant": None,
    "negative_quadrant": None,
    "gaussian": "correlation",
    "clayton": "theta",
    "frank": "theta",
    "gumbel": "theta",
    "rank_correlation": "value",
    "rank_range": "value",
}
QUADRANT_SIGNS: Mapping[str, int] = {"positive_quadrant": 1, "negative_quadrant": -1}
"""On several inputs, a quadrant statement holds for each pair."""
_PAIRS_ONLY = ("opposite", "rank_range")
LARGEST_THETA = 200
_LEAST_THETA = Fraction(1, 1000)
"""A fraction, as a theta is. The float 0.001 lies above the decimal, and would refuse it."""
_ENTRY_NOISE = 1e-12
"""A correlation that another program worked out may miss 1, or its mirror image, by this."""
EIGENVALUE_NOISE = 1e-10
"""The least eigenvalue of a singular matrix comes out negative by less than this."""


@dataclass(frozen=True, eq=False)
class Statement:
    """`value` is a theta, a matrix of fractions, or the two ends of a range of rank correlation."""

    kind: str
    names: tuple[str, ...]
    value: Any = None

    @property
    def spec(self) -> dict[str, Any]:
        key = PARAMETERS[self.kind]
        kind = "rank_correlation" if self.kind == "rank_range" else self.kind
        value = self.value[0, 1] if np.shape(self.value) == (2, 2) else self.value
        written = {} if key is None else {key: np.vectorize(plain, [object])(np.array(value, object)).tolist()}
        return {kind: list(self.names), **written}

    def __str__(self) -> str:
        (kind, names), *parameter = self.spec.items()
        return f"{kind}({listed(names)}{''.join(f'; {key} {value}' for key, value in parameter)})"


def _correlation(value: Any) -> Fraction:
    result = finite(value, "a correlation")
    if abs(result) - 1 > Fraction(str(_ENTRY_NOISE)):
        raise EvidenceError(f"a correlation lies between -1 and 1, not {value}")
    return max(Fraction(-1), min(Fraction(1), result))


def _matrix(value: Any, names: Sequence[str]) -> Array:
    size = len(names)
    if np.ndim(given := np.array(value, object)) == 0:
        given = np.where(np.eye(size, dtype=bool), 1, given)
    if given.shape != (size, size):
        raise EvidenceError(f"give one correlation, or a {size} × {size} matrix for {listed(names)}")
    matrix: Array = np.vectorize(_correlation, [object])(given)
    for i, j in np.ndindex(size, size):
        if i == j and abs(matrix[i, i] - 1) > _ENTRY_NOISE:
            raise EvidenceError(
                f"not a correlation matrix: its diagonal must be 1, but for {names[i]} it is {given[i, i]}"
            )
        if abs(matrix[i, j] - matrix[j, i]) > _ENTRY_NOISE:
            raise EvidenceError(
                f"not a correlation matrix: it is not symmetric, with {given[i, j]} and {given[j, i]} "
                f"for {names[i]} and {names[j]}"
            )
    check_definite(matrix, names)
    return matrix


def check_definite(matrix: Array, names: Sequence[str]) -> None:
    least = np.linalg.eigvalsh(matrix.astype(float))[0]
    if least < -EIGENVALUE_NOISE:
        raise EvidenceError(
            f"not a correlation matrix: it is not positive semi-definite (an eigenvalue is {least:.3g}), "
            f"so no joint distribution of {listed(names)} has all these correlations"
        )


def _theta(kind: str, value: Any, size: int) -> Fraction:
    theta = finite(value, "theta")
    allowed, rule = {
        "clayton": (theta >= _LEAST_THETA, "at least 0.001"),
        "gumbel": (theta >= 1, "at least 1"),
        "frank": (
            theta >= _LEAST_THETA or (size == 2 and theta <= -_LEAST_THETA),
            "at least 0.001, or for a pair at most -0.001",
        ),
    }[kind]
    if not allowed or abs(theta) > LARGEST_THETA:
        raise EvidenceError(f"theta must be {rule}, and at most {LARGEST_THETA} in size, not {value}")
    return theta


def _names(value: Any, inputs: Sequence[str]) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or len(value) < 2:
        raise EvidenceError(f"expected a list of two or more inputs, not {shown(value)}")
    for i, name in enumerate(value):
        if not isinstance(name, str) or name not in inputs:
            raise EvidenceError(f"{shown(name)} is not an input. {suggest(name, inputs)}")
        if name in value[:i]:
            raise EvidenceError(f"{name} is listed twice")
    return tuple(value)


def _statement(given: Any, inputs: Sequence[str]) -> Statement:
    known = [kind for kind in PARAMETERS if kind != "rank_range"]
    if not isinstance(given, Mapping) or not given:
        raise EvidenceError(f'expected a table such as {{"perfect": ["x", "y"]}}, not {shown(given)}')
    table = folded(given)
    kind = next((key for key in table if key in known), None)
    if kind is None:
        raise EvidenceError(f"unknown kind of dependence {next(iter(table))!r}. {suggest(next(iter(table)), known)}")
    names, key = _names(table.pop(kind), inputs), PARAMETERS[kind]
    if list(table) != ([key] if key else []):
        raise EvidenceError(f"{kind} takes {f'the key {key!r}' if key else 'no other key'}, but has {list(table)}")
    value: Any = unmasked(table[key], f"the {key}") if key else None
    if kind == "rank_correlation" and np.shape(np.array(value, object)) == (2,):
        kind, value = "rank_range", tuple(map(_correlation, value))
        if value[0] > value[1]:
            raise EvidenceError("the range of rank correlation is reversed")
    elif key:
        value = _theta(kind, value, len(names)) if key == "theta" else _matrix(value, names)
    if kind in _PAIRS_ONLY and len(names) != 2:
        raise EvidenceError(f"this kind of statement is about two inputs, not {len(names)}")
    return Statement(kind, names, value)


def read_statements(given: Any, inputs: Sequence[str]) -> tuple[Statement, ...]:
    """The statements of `Problem(..., dependence=[...])`."""
    if not isinstance(given, list | tuple):
        given = [] if given is None else [given]
    statements = []
    for number, each in enumerate(given, 1):
        with located(f"dependence {number}"):
            statements.append(each if isinstance(each, Statement) else _statement(each, inputs))
    return tuple(statements)
