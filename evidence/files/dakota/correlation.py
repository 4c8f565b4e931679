"""Dakota's correlation matrix as statements of dependence, in the sense that the study's method gives it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, listed
from evidence.core.numbers import plain
from evidence.files.dakota.imported import DakotaVariable
from evidence.files.dakota.syntax import Keyword
from evidence.inputs.spec import from_spec
from evidence.problem.dependence import read_statements
from evidence.rigorous.exact import Array

# These methods work in standard normal space, and take the matrix as Pearson's. The sampling methods take it as ranks.
_TRANSFORMING = (
    "local_reliability",
    "global_reliability",
    "polynomial_chaos",
    "stoch_collocation",
    "function_train",
    "surrogate_based_uq",
    "importance_sampling",
    "bayes_calibration",
)
_NODES = 48  # of Gauss–Hermite quadrature; smooth families then have six digits
_LARGEST_SCORE = 8  # beyond it a normal level rounds to 1
_DIGITS = 6


def _transforms(method: Sequence[Keyword]) -> bool:
    names = (word.name.removeprefix("nond_") for word in method)
    return any(
        name.endswith(each) or (len(name) > len("global_r") and each.startswith(name))
        for name in names
        for each in _TRANSFORMING
    )


def _normal_correlation(first: DakotaVariable, second: DakotaVariable, pearson: float) -> float:
    """Nataf's model: the correlation of the Gaussian copula that gives two variables this Pearson correlation."""
    from scipy import optimize, special

    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    mass = np.outer(weights, weights) / weights.sum() ** 2
    inputs = [from_spec(each.spec) for each in (first, second)]

    def standardised(which: int, scores: Array) -> Array:
        levels = special.ndtr(np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE))
        cut = inputs[which].cut(levels.ravel(), nominal=True)
        values = ((cut.lo + cut.hi) / 2).reshape(scores.shape)
        values = values - (mass * values).sum()
        return np.asarray(values / math.sqrt((mass * values**2).sum()))

    x = standardised(0, nodes[:, None])

    def excess(rho: float) -> float:
        y = standardised(1, rho * nodes[:, None] + math.sqrt(1 - rho**2) * nodes)
        return float((mass * x * y).sum()) - pearson

    if not excess(-1) <= 0 <= excess(1):
        raise EvidenceError(f"the distributions of {first.label} and {second.label} cannot have correlation {pearson}")
    return round(float(optimize.brentq(excess, -1, 1, xtol=10.0 ** -(_DIGITS + 1))), _DIGITS)


def _check_variance(variable: DakotaVariable) -> None:
    """Pearson's correlation fixes a copula only for one continuous distribution with a variance."""
    family = next(iter(variable.spec.values()))
    parameters = family if isinstance(family, dict) else {}
    heavy = parameters.get("family") == "invweibull" and from_spec(parameters["c"]).support.lo <= 2
    if heavy or variable.kind.domain != "continuous" or any(isinstance(v, list) for v in parameters.values()):
        raise EvidenceError(
            f"under this method a correlated variable must have one continuous distribution with a variance, "
            f"and {variable.label} has not"
        )


def _copula(variables: Sequence[DakotaVariable], pearson: Array) -> Array:
    matrix = pearson.copy()
    for i, j in zip(*np.nonzero(np.triu(pearson != 0, 1)), strict=True):
        pair = variables[i], variables[j]
        if any(list(each.spec) != ["normal"] for each in pair):
            for each in pair:
                _check_variance(each)
            matrix[i, j] = matrix[j, i] = _normal_correlation(*pair, float(pearson[i, j]))
    return matrix


def statements(
    word: Keyword, aleatory: Sequence[tuple[str, DakotaVariable]], method: Sequence[Keyword], notes: list[str]
) -> list[dict[str, Any]]:
    """One statement for each set of variables that correlations link. `aleatory` is in Dakota's order."""
    from scipy.sparse.csgraph import connected_components

    size, entries = len(aleatory), word.numbers()
    if len(entries) != size**2:
        raise EvidenceError(f"it has {len(entries)} entries, but {size} aleatory variables need {size**2}")
    matrix = np.array(entries, object).reshape(size, size)
    written = np.vectorize(plain, [object])
    labels = [f"{variable.label} ({i + 1})" for i, (_, variable) in enumerate(aleatory)]
    if size > 1:
        read_statements({"gaussian": labels, "correlation": written(matrix).tolist()}, labels)
    count, membership = connected_components(matrix != 0, directed=False)
    pearson, found = _transforms(method), []
    for members in (np.flatnonzero(membership == each).tolist() for each in range(count)):
        if len(members) == 1:
            continue
        names, variables = [aleatory[i][0] for i in members], [aleatory[i][1] for i in members]
        if any(not isinstance(each.spec, dict) for each in variables):
            raise EvidenceError("a string, or a variable that is held at one value, cannot be correlated")
        part = matrix[np.ix_(members, members)]
        value = written(_copula(variables, part) if pearson else part).tolist()
        kind, key = ("gaussian", "correlation") if pearson else ("rank_correlation", "value")
        found.append({kind: names, key: value[0][1] if len(names) == 2 else value})
        read_statements(found[-1], names)
        sense = (
            "are Pearson's under this method, and became the Gaussian copula that has them"
            if pearson
            else "are taken as rank correlations, as Dakota's sampling takes them"
        )
        notes.append(f"line {word.line}: the correlations of {listed(names)} {sense}")
    return found
