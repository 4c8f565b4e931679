"""Dakota's parametric distributions as inputs."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from evidence.core.errors import EvidenceError, listed
from evidence.core.numbers import plain
from evidence.rigorous.exact import Exact, is_moderate

_Z95 = 1.6448536269514722
_URN = ("total_population", "selected_population", "num_drawn")
_LARGEST_URN = 1000  # beyond it the exact probabilities have too many digits to write down
# For each family: its name here, and the keyword of Dakota that gives each parameter.
_NAMED = {
    "normal": {"mean": "means", "sd": "std_deviations"},
    "lognormal": {"mean": "means", "sd": "std_deviations"},
    "uniform": {"low": "lower_bounds", "high": "upper_bounds"},
    "triangular": {"low": "lower_bounds", "mode": "modes", "high": "upper_bounds"},
    "weibull": {"shape": "alphas", "scale": "betas"},
    "gamma": {"shape": "alphas", "scale": "betas"},
    "exponential": {"scale": "betas"},
    "beta": {"a": "alphas", "b": "betas", "low": "lower_bounds", "high": "upper_bounds"},
    "gumbel": {"loc": "betas", "scale": "alphas"},
}
_SCIPY = {
    "loguniform": ("loguniform", {"a": "lower_bounds", "b": "upper_bounds"}),
    "frechet": ("invweibull", {"c": "alphas", "scale": "betas"}),
    "poisson": ("poisson", {"mu": "lambdas"}),
    "binomial": ("binom", {"n": "num_trials", "p": "probability_per_trial"}),
    "negative_binomial": ("nbinom", {"n": "num_trials", "p": "probability_per_trial"}),
    "geometric": ("geom", {"p": "probability_per_trial"}),
}


def require(given: Mapping[str, Any], *keys: str) -> None:
    if missing := [key for key in keys if key not in given]:
        raise EvidenceError(f"it needs {listed(missing)}")


def _renamed(given: Mapping[str, Exact], keys: Mapping[str, str]) -> dict[str, Exact]:
    require(given, *keys.values())
    return {name: given[key] for name, key in keys.items()}


def _written(parameters: Mapping[str, Exact]) -> dict[str, Any]:
    return {name: plain(value) for name, value in parameters.items()}


def _scipy(family: str, given: Mapping[str, Exact]) -> dict[str, Any]:
    name, keys = _SCIPY[family]
    parameters = _renamed(given, keys)
    if not all(isinstance(value, Fraction) for value in parameters.values()):
        raise EvidenceError("its parameters must be finite")
    if family == "geometric":  # Dakota counts the failures before the first success, and SciPy the trials
        parameters["loc"] = Fraction(-1)
    return {"scipy": {"family": name, **_written(parameters)}}


def gumbel_scale(alpha: Exact) -> Any:
    """Dakota's CDF is exp(−exp(−α (x − β))), so α is a rate."""
    if not 0 < alpha < math.inf:
        raise EvidenceError("alphas must be finite and above 0")
    return plain(1 / alpha)


def _hypergeometric(given: Mapping[str, Exact]) -> dict[str, Any]:
    """Each possible number of selected items among those drawn, with its exact probability."""
    require(given, *_URN)
    if not all(0 <= given[key] <= min(given[_URN[0]], _LARGEST_URN) and given[key] % 1 == 0 for key in _URN):
        raise EvidenceError(f"it takes whole numbers up to {_LARGEST_URN:,}, none above total_population")
    total, selected, drawn = (int(given[key]) for key in _URN)
    possible = range(max(0, drawn + selected - total), min(drawn, selected) + 1)
    ways = {k: math.comb(selected, k) * math.comb(total - selected, drawn - k) for k in possible}
    return {"focal": [[k, k, plain(Fraction(count, math.comb(total, drawn)))] for k, count in ways.items()]}


def _lognormal(given: Mapping[str, Exact]) -> dict[str, Any]:
    spreads = [key for key in ("zetas", "std_deviations", "error_factors") if key in given]
    if len(spreads) > 1 or ("lambdas" in given and "means" in given):
        raise EvidenceError("give lambdas and zetas, or means with either std_deviations or error_factors")
    if "lambdas" in given:
        return _written(_renamed(given, {"mu": "lambdas", "sigma": "zetas"}))
    if "error_factors" not in given:
        return _written(_renamed(given, _NAMED["lognormal"]))
    require(given, "means")
    mean, factor = given["means"], given["error_factors"]  # the 95th percentile over the median
    if not (0 < mean < math.inf and 1 < factor < math.inf and float(mean)):
        raise EvidenceError("a mean must be above 0 and an error factor above 1")
    sigma = math.log(factor) / _Z95
    return {"mu": math.log(mean) - sigma**2 / 2, "sigma": sigma}


def distribution(family: str, given: Mapping[str, Exact]) -> dict[str, Any]:
    """One variable of the kind `family`_uncertain, from its value of each keyword."""
    if family == "hypergeometric":
        return _hypergeometric(given)
    if family in _SCIPY:
        return _scipy(family, given)
    spec: dict[str, Any] = {
        family: _lognormal(given) if family == "lognormal" else _written(_renamed(given, _NAMED[family]))
    }
    if family == "gumbel":
        spec[family]["scale"] = gumbel_scale(given["alphas"])
    limits = [given.get("lower_bounds", -math.inf), given.get("upper_bounds", math.inf)]
    if family in ("normal", "lognormal") and any(map(is_moderate, limits)):
        spec["truncate"] = list(map(plain, limits))
    return spec
