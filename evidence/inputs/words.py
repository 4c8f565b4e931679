"""What is known of an input, in words for a reader who has never seen its constructor."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np

from evidence.core.display import in_words
from evidence.core.numbers import exact, text
from evidence.inputs.base import Input
from evidence.inputs.evidence.elements import triple
from evidence.inputs.spec import from_spec
from evidence.rigorous.exact import is_moderate, nearest

Arguments = Mapping[str, Any]
_MOST_LISTED = 6
_DIGITS = 10
_PARAMETERS = {
    "sd": "standard deviation",
    "mu": "mean of the logarithm",
    "sigma": "standard deviation of the logarithm",
    "low": "least value",
    "high": "greatest value",
    "mode": "most likely value",
    "loc": "location",
}
_RULES = {
    "dempster": "taken as independent and all right (Dempster's rule)",
    "yager": "taken as independent, with their conflict counted as ignorance (Yager's rule)",
    "mixture": "averaged",
    "envelope": "of which at least one is taken to be right",
    "intersection": "all taken to be right, keeping only what they share",
}


def _value(given: Any) -> float:
    return nearest(exact(given))


def _number(given: Any, direction: int = 0) -> str:
    """As it was stated. A computed end with many digits is rounded outward."""
    return given if isinstance(given, str) and len(given) <= _DIGITS else text(_value(given), direction, _DIGITS)


def span_words(low: Any, high: Any) -> str:
    """A range, either end of which may be infinite."""
    start, stop = _number(low, -1), _number(high, 1)
    if not is_moderate(_value(low)):
        return f"at most {stop}" if is_moderate(_value(high)) else "any value"
    if not is_moderate(_value(high)):
        return f"at least {start}"
    return _number(low) if exact(low) == exact(high) else f"{start} to {stop}"


def _is_list(given: Any) -> bool:
    return isinstance(given, list | tuple | np.ndarray)


def _ends(given: Any) -> Sequence[Any]:
    """The two ends of a number, a pair, or an input of one range."""
    if isinstance(given, dict):
        support = from_spec(given).support
        return support.lo, support.hi
    return (given[0], given[-1]) if _is_list(given) else (given, given)


def _share(given: Any) -> str:
    return f"{text(100 * _value(given), digits=_DIGITS)}%"


def _limits(given: Arguments) -> str:
    stated = span_words(given.get("low", "-inf"), given.get("high", "inf"))
    return "" if stated == "any value" else f"; surely {stated}"


def _parameter(name: str, given: Any) -> str:
    label = _PARAMETERS.get(name, name.replace("_", " "))
    if _is_list(given) and _is_list(given[0]):
        given = {"focal": given}
    if isinstance(given, dict) and "interval" not in given:
        return f"{label} ({spec_words(given)})"
    if _is_list(given) and len(given) > 2:
        return f"{label} ({_possibility({'points': given})})"
    low, high = _ends(given)
    stated = span_words(low, high)
    return f"{label} {stated}" if " to " not in stated else f"{label} between {stated.replace(' to ', ' and ')}"


def _with(given: Arguments) -> str:
    named = [_parameter(name, value) for name, value in given.items() if not isinstance(value, bool)]
    widest = "; only the widest range of each parameter is used" * bool(given.get("support_only"))
    return f" with {in_words(named)}{widest}" if named else ""


def _family(name: str, given: Arguments) -> str:
    return f"{name} distribution{' of smallest values' * bool(given.get('smallest'))}{_with(given)}"


def _scipy(given: Arguments) -> str:
    parameters = {name: value for name, value in given.items() if name != "family"}
    return f"the distribution that SciPy calls {given['family']},{_with(parameters)}".removesuffix(",")


def _interval(given: Arguments) -> str:
    stated = span_words(*given["ends"])
    return f"anywhere from {stated}" if " to " in stated else stated


def _possibility(given: Arguments) -> str:
    points = given["points"]
    return f"surely {span_words(points[0], points[-1])}, most likely {span_words(points[1], points[-2])}"


def _several(parts: Sequence[Any], say: Callable[[Any], str], what: str) -> str:
    rest = f"; and {len(parts) - _MOST_LISTED:,} more {what}" * (len(parts) > _MOST_LISTED)
    return "; ".join(map(say, parts[:_MOST_LISTED])) + rest


def _hull(rows: Any) -> str:
    try:
        ends = np.asarray(rows, float)
    except (ValueError, TypeError):  # points among ranges, or fractions
        ends = np.array([_value(end) for row in rows for end in _ends(row)])
    return span_words(ends.min(), ends.max())


def _focal(given: Arguments) -> str:
    rows = given["elements"]
    rows = rows if isinstance(rows, np.ndarray) else [triple(row, "a focal element") for row in rows]
    if len(rows) > _MOST_LISTED:
        ranges = rows[:, :2] if isinstance(rows, np.ndarray) else [row[:2] for row in rows]
        return f"{len(rows):,} ranges, each with a probability, which together span {_hull(ranges)}"
    total = sum(exact(row[2]) for row in rows) if given.get("normalise") else None
    masses = [_number(row[2]) if total is None else text(float(exact(row[2]) / total)) for row in rows]
    return "; ".join(f"{span_words(*row[:2])} with probability {p}" for row, p in zip(rows, masses, strict=True))


def _percentile(row: Sequence[Any]) -> str:
    if _is_list(row[0]) or isinstance(row[0], dict):
        return f"the value that is not exceeded with probability {_number(row[1])} is {span_words(*_ends(row[0]))}"
    return f"at most {_number(row[0])} with probability {span_words(_ends(row[1])[0], _ends(row[-1])[1])}"


def _percentiles(given: Arguments) -> str:
    return _several(given["statements"], _percentile, "such statements") + _limits(given)


def _nested(given: Arguments) -> str:
    def statement(row: Sequence[Any]) -> str:
        low, high, confidence = triple(row, "a nested interval")
        return f"{span_words(low, high)} with probability at least {_number(confidence)}"

    return _several(given["statements"], statement, "such statements")


def _distribution_free(given: Arguments) -> str:
    statistics = {name: value for name, value in given.items() if name not in ("low", "high")}
    return f"any distribution{' of one peak' * ('mode' in given)}{_with(statistics)}{_limits(given)}"


def _data(given: Arguments) -> str:
    values = given["values"]
    use = "taken as the whole distribution"
    if "confidence" in given:
        use = f"widened to hold the true distribution with {_share(given['confidence'])} confidence"
    return f"{len(values):,} observation{'s' * (len(values) > 1)} spanning {_hull(values)}, {use}{_limits(given)}"


def _histogram(given: Arguments) -> str:
    edges, counts = given["edges"], given["counts"]
    bins = _several(range(len(counts)), lambda k: f"{_number(counts[k])} in {span_words(*edges[k : k + 2])}", "bins")
    return f"a histogram, with nothing assumed inside a bin: {bins}"


def _bernoulli(given: Arguments) -> str:
    return f"an event (1 if it happens, 0 if not) with {_parameter('probability', given['p'])}"


def _confidence_box(given: Arguments) -> str:
    seen = f"{span_words(*_ends(given['k']))} of {_number(given['n'])} trials"
    return f"the probability of an event that happened in {seen}, with all the doubt that so many trials leave"


def _combine(given: Arguments) -> str:
    sources, rule = given["sources"], str(given["rule"])
    how = _RULES.get(rule.casefold(), f"combined by the rule {rule}")
    how += f" with weights {in_words(map(_number, given['weights']))}" if "weights" in given else ""
    listed = _several(range(len(sources)), lambda k: f"({k + 1}) {spec_words(sources[k])}", "sources")
    return f"{len(sources)} sources, {how}: {listed}{_otherwise(given, '; the rest is')}"


def _otherwise(given: Arguments, start: str) -> str:
    return f"{start} {span_words(*_ends(given['frame']))}" if "frame" in given else ""


def _discount(given: Arguments) -> str:
    rest = _otherwise(given, "; otherwise") or "; otherwise any value"
    return f"with probability {_number(given['reliability'])} the source is right ({_source(given)}){rest}"


def _source(given: Arguments) -> str:
    return spec_words(given["source"])


def _truncate(given: Arguments) -> str:
    return f"{_source(given)}; given that it is {span_words(given.get('low', '-inf'), given.get('high', 'inf'))}"


_FAMILIES = ("a normal", "a lognormal", "a uniform", "a triangular", "a Weibull", "a Gumbel", "a gamma", "a beta")
KINDS: Mapping[str, Callable[[Arguments], str]] = MappingProxyType(
    {name.split()[1].lower(): partial(_family, name) for name in (*_FAMILIES, "an exponential", "a PERT")}
    | {
        "interval": _interval,
        "focal": _focal,
        "bernoulli": _bernoulli,
        "possibility": _possibility,
        "scipy": _scipy,
        "percentiles": _percentiles,
        "nested_intervals": _nested,
        "distribution_free": _distribution_free,
        "data": _data,
        "histogram": _histogram,
        "confidence_box": _confidence_box,
        "combine": _combine,
        "discount": _discount,
        "truncate": _truncate,
        "to_pbox": lambda given: f"{_source(given)}; only the bounds that this puts on the distribution are used",
        "to_possibility": lambda given: f"{_source(given)}; widened to nested ranges around its middle",
        "to_focal": lambda given: f"{_source(given)}; widened to at most {given.get('n', 100)} ranges",
    }
)
_BARE = {
    "interval": "ends",
    "possibility": "points",
    "focal": "elements",
    "percentiles": "statements",
    "nested_intervals": "statements",
    "data": "values",
    "bernoulli": "p",
}
"""The one argument of the kinds that a spec may give without its name."""


def spec_words(spec: Any) -> str:
    """The words for an input's spec, as a document stores it."""
    if not isinstance(spec, dict):
        return _interval({"ends": spec}) if _is_list(spec) else f"exactly {_number(spec)}"
    ((kind, given),) = spec.items()
    if kind not in KINDS:
        return f"an input of the kind “{kind.replace('_', ' ')}”"
    named = isinstance(given, dict) and not (kind == "bernoulli" and "p" not in given)
    return KINDS[kind](given if named else {_BARE[kind]: given})


def input_words(value: Input) -> str:
    """The words for an input. One that no file could state is known by its range."""
    if value.spec is not None:
        return spec_words(value.spec)
    low, high = value.quantile(0.05).lower, value.quantile(0.95).upper
    likely = f"{text(float(low), -1)} to {text(float(high), 1)}"
    return f"a distribution given in code; {likely} with probability at least 0.9"
