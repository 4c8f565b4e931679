"""Inputs from plain data, as problem files and saved documents hold them."""

import inspect
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

from evidence.core.errors import EvidenceError, listed, located, shown, suggest
from evidence.inputs import linear, truncation
from evidence.inputs.base import Input
from evidence.inputs.coerce import as_input
from evidence.inputs.data import empirical
from evidence.inputs.evidence import combine, convert, elements, statements
from evidence.inputs.families import beta as bounded, distribution_free as moments, elementary as families, lifetimes
from evidence.inputs.families.bernoulli import bernoulli
from evidence.inputs.families.confidence_box import confidence_box
from evidence.inputs.recording import takes_one_list
from evidence.inputs.scipy.family import scipy_family

Constructors = Mapping[str, Callable[..., Any]]
CONSTRUCTORS: Constructors = MappingProxyType(
    {
        "interval": elements.interval,
        "focal": elements.focal,
        "bernoulli": bernoulli,
        "possibility": linear.possibility,
        "normal": families.normal,
        "lognormal": families.lognormal,
        "uniform": families.uniform,
        "triangular": families.triangular,
        "weibull": lifetimes.weibull,
        "gumbel": lifetimes.gumbel,
        "gamma": lifetimes.gamma,
        "exponential": lifetimes.exponential,
        "beta": bounded.beta,
        "pert": bounded.pert,
        "confidence_box": confidence_box,
        "scipy": scipy_family,
        "percentiles": statements.percentiles,
        "nested_intervals": statements.nested_intervals,
        "distribution_free": moments.distribution_free,
        "data": empirical.data,
        "histogram": empirical.histogram,
        "combine": combine.combine,
        "discount": combine.discount,
        "truncate": truncation.truncate,
        "to_pbox": convert.to_pbox,
        "to_possibility": convert.to_possibility,
        "to_focal": convert.to_focal,
    }
)
_ALIASES = MappingProxyType({"normalize": "normalise", "std": "sd", "min": "low", "max": "high"})
_DEEPEST = 12
"""Inputs inside inputs: more than any study needs, and far from the limit of recursion."""


def folded(table: Mapping[str, Any]) -> dict[str, Any]:
    """A table whose keys are in lower case and use underscores. Two spellings of one key are an error."""
    result: dict[str, Any] = {}
    for key, value in table.items():
        plain_key = str(key).strip().casefold().replace("-", "_").replace(" ", "_")
        plain_key = _ALIASES.get(plain_key, plain_key)
        if plain_key in result:
            raise EvidenceError(f"the key {plain_key!r} is given twice, in different spellings")
        result[plain_key] = value
    return result


def from_spec(spec: Any, constructors: Constructors = CONSTRUCTORS, depth: int = 0) -> Input:
    """A number, or a table with one kind of input. Other keys beside the kind are its options."""
    if not isinstance(spec, dict):
        if isinstance(spec, list):
            raise EvidenceError(f"say what the list {shown(spec)} is, as in {{ interval = [1, 2] }}")
        return as_input(spec)
    if depth > _DEEPEST:
        raise EvidenceError(f"inputs are nested more than {_DEEPEST} deep")
    options = folded(spec)
    # `beta` is a kind, but also a parameter: of that kind, and of some SciPy families.
    kinds = [key for key in options if key in constructors and not (key == "beta" and "scipy" in options)]
    if len(kinds) > 1 and "truncate" in kinds:
        limits = options.pop("truncate")
        if not isinstance(limits, list) or len(limits) != 2:
            raise EvidenceError(f"truncate takes [low, high], not {shown(limits)}")
        return truncation.truncate(from_spec(options, constructors, depth + 1), *limits)
    if len(kinds) > 1:
        raise EvidenceError(f"an input is of one kind, but this one is {listed(kinds)}")
    if not kinds:
        key = next(iter(options), "")
        raise EvidenceError(f"unknown kind of input {key!r}. {suggest(key, constructors)}")
    constructor, value = constructors[kinds[0]], options.pop(kinds[0])
    # SciPy has parameters that differ only in case.
    keys = _scipy_keys if kinds[0] == "scipy" else folded
    # Any other table is an input in its turn.
    not_kinds = {"value", "beta"} if kinds[0] in ("beta", "scipy") else {"value"}
    if isinstance(value, dict) and not keys(value).keys() & constructors.keys() - not_kinds:
        arguments, options = list[Any](), keys(value) | options
    else:
        first = next(iter(inspect.signature(constructor).parameters.values()))
        whole = not isinstance(value, list) or takes_one_list(first) or first.name == "sources"
        arguments = [value] if whole else value

    def built(item: Any, level: int = 0) -> Any:
        if isinstance(item, list) and level < 2:
            return [built(each, level + 1) for each in item]
        return from_spec(item, constructors, depth + 1) if isinstance(item, dict) else item

    # These options of a table are tables of names, not inputs.
    by_name = {
        key: options.pop(key) for key in ("weights", "columns", "where") if kinds[0] == "table" and key in options
    }

    with located(kinds[0]):
        return as_input(constructor(*map(built, arguments), **{key: built(v) for key, v in options.items()}, **by_name))


def _scipy_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key if len(key) == 1 else key.casefold(): value for key, value in table.items()}
