"""The functions of a SciPy distribution, frozen or new-style, in one form that keeps a question's deadline."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from evidence.core import deadline
from evidence.core.errors import EvidenceError
from evidence.inputs.scipy.identity import StandardForm, families_within, is_new_style
from evidence.inputs.scipy.replacements import own_functions, own_support
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span
from evidence.rigorous.rounding import down, up

Function: TypeAlias = Callable[[Array], Array]

_SECONDS_A_CALL = 0.1
"""About how late a deadline may be noticed."""
_LARGEST_PIECE = 2048
"""Some families are quick in the body and integrate in the tails, so speed so far proves little."""
_LEAST_DF = 1e-15
"""With less than a float's precision for its degrees of freedom, the density of `nct` aborts the process."""
_INTEGRATED = frozenset({"genhyperbolic", "geninvgauss", "norminvgauss"})
"""SciPy integrates the density of these afresh for each value of the CDF."""
_SLOW = frozenset({"irwinhall", "ksone", "kstwo", "levy_stable", "studentized_range"})
"""These take 0.1 to 10 ms for each value of the CDF, and as long for the density."""


class Paced:
    """A function of arrays, called in pieces with a look at the deadline between them. NaN where it fails."""

    def __init__(self, function: Callable[[Array], Any]) -> None:
        self._function, self._piece = function, 2

    def __call__(self, x: Array) -> Array:
        flat = np.ravel(x)
        values, start = np.empty(len(flat)), 0
        while start < len(flat):
            part, began = flat[start : start + self._piece], time.perf_counter()
            values[start : start + len(part)] = self._quietly(part)
            start += len(part)
            affordable = int(len(part) * _SECONDS_A_CALL / (time.perf_counter() - began + 1e-9))
            self._piece = max(1, min(affordable, max(self._piece, 8 * len(part)), _LARGEST_PIECE))
        return values.reshape(np.shape(x))

    def _quietly(self, x: Array) -> Array:
        """SciPy warns where it loses accuracy; the callers' own checks deal with that."""
        deadline.check()
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                return np.asarray(self._function(x), float)
            except (ArithmeticError, IndexError, RuntimeError, TypeError, ValueError):
                pass
        # One bad value spoils a whole call. Find it, so that no answer depends on the size of the pieces.
        halves = np.array_split(x, 2) if len(x) > 1 else []
        return np.concatenate([self._quietly(half) for half in halves]) if halves else np.full(1, np.nan)


@dataclass(frozen=True)
class Functions:
    """What SciPy can compute of a distribution in standard form. `ppf` and `isf` are there if they need no search."""

    cdf: Function
    sf: Function
    density: Function | None
    """Or the mass function. None if it fails, or would come from the CDF and so could not check it."""
    ppf: Function | None
    isf: Function | None
    limits: Span
    discrete: bool
    only_density: bool
    """Whether each value of the CDF is a sum or an integral of the density."""
    accurate_top: bool
    """Whether the upper tail is computed in its own right, and not as 1 less the CDF."""
    slow: bool = False

    def tail(self, x: Array, upper: Array) -> Array:
        """The mass above `x` where `upper` holds, and the mass up to `x` elsewhere."""
        result = np.empty(np.shape(x))
        result[upper], result[~upper] = self.sf(x[upper]), self.cdf(x[~upper])
        return result


def functions_of(form: StandardForm) -> Functions:
    """The functions of the variable of a standard form."""
    limits = _support(form)
    if form.name == "nct" and form.shapes["df"] < _LEAST_DF:
        raise EvidenceError(f"SciPy cannot compute nct with df below {_LEAST_DF}")
    functions = (_new_style if hasattr(form.variable, "icdf") else _frozen)(form.variable, limits)
    if own := own_functions(form.name, form.shapes):
        cdf, sf, density = map(Paced, own)
        return Functions(
            cdf, sf, density, None, None, limits, functions.discrete, only_density=False, accurate_top=True
        )
    names = set(families_within(form.variable))
    if names & _SLOW:
        return replace(functions, slow=True)
    return replace(
        functions,
        density=functions.density if form.name or _takes_arrays(functions) else None,
        only_density=functions.only_density or bool(names & _INTEGRATED),
    )


def _takes_arrays(functions: Functions) -> bool:
    """Whether the density works. One that takes only a single number is left to SciPy's own integration."""
    if functions.density is None or functions.discrete:
        return functions.density is not None
    lo, hi = float(functions.limits.lo), float(functions.limits.hi)
    margin = min(0.3, hi / 4 - lo / 4)
    with deadline.extended(np.inf):  # making an input is no part of a question
        return not np.isnan(functions.density(np.clip([-0.3, 0.3], lo + margin, hi - margin))).all()


def _frozen(source: Any, limits: Span) -> Functions:
    from scipy import stats

    family = getattr(source, "dist", source)
    discrete = not hasattr(family, "pdf")
    generic, density = (stats.rv_discrete, "pmf") if discrete else (stats.rv_continuous, "pdf")
    own = {
        name
        for name in ("cdf", "sf", "ppf", "isf", density)
        for method in (name, f"_{name}")
        if getattr(type(family), method, None) is not getattr(generic, method)
    }
    only_density = not own & {"cdf", "sf"}
    return Functions(
        Paced(source.cdf if "cdf" in own or "sf" not in own else partial(_rest, source.sf)),
        Paced(source.sf),
        Paced(getattr(source, density)) if hasattr(source, density) and (density in own or only_density) else None,
        Paced(source.ppf) if "ppf" in own else None,
        Paced(source.isf) if "isf" in own else None,
        limits,
        discrete,
        only_density,
        accurate_top="sf" in own,
    )


def _rest(function: Function, x: Array) -> Array:
    return 1 - function(x)


def _new_style(source: Any, limits: Span) -> Functions:
    discrete, mixture = is_new_style(source, "DiscreteDistribution"), is_new_style(source, "Mixture")
    inside = float(min(max(0, limits.lo + 1), limits.hi))
    has = {
        method: _has_formula(getattr(source, method), x)
        for method, x in (("cdf", inside), ("ccdf", inside), ("icdf", 0.5), ("iccdf", 0.5))
    }
    cdf = source.cdf if has["cdf"] or not has["ccdf"] else partial(_rest, source.ccdf)
    # Without a formula SciPy integrates far tails anew, and in 1.17 `iccdf` fails there.
    sf = source.ccdf if has["ccdf"] or mixture else partial(_rest, cdf)
    return Functions(
        Paced(cdf),
        Paced(sf),
        Paced(source.pmf if discrete else source.pdf),
        Paced(source.icdf) if has["icdf"] else None,
        Paced(source.iccdf) if has["iccdf"] else None,
        limits,
        discrete,
        only_density=not (has["cdf"] or has["ccdf"] or mixture),
        accurate_top=has["ccdf"],
    )


def _has_formula(method: Any, x: float) -> bool:
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            method(np.full(2, x), method="formula")
    except (NotImplementedError, IndexError, TypeError):
        return False
    return True


def _support(form: StandardForm) -> Span:
    source = form.variable
    try:
        with np.errstate(all="ignore"):
            lo, hi = (np.asarray(end, float) for end in source.support())
    except TypeError:
        name = getattr(source, "name", None) or getattr(source, "__name__", "family")
        raise EvidenceError(f"give the distribution its parameters, as in stats.{name}(...)") from None
    if lo.ndim or hi.ndim:
        raise EvidenceError("a distribution with array parameters is several inputs; give each its own name")
    if not lo <= hi or lo == np.inf or hi == -np.inf:
        raise EvidenceError("the parameters of the SciPy distribution are impossible (a scale must be above 0)")
    lo, hi = map(np.asarray, own_support(form.name, form.shapes) or (lo, hi))
    # An end that is no short binary number may have been rounded inward.
    wide = Interval.decimals(lo).lo, Interval.decimals(hi).hi
    ends = (np.where(a == b, a, move(b)) for a, b, move in zip((lo, hi), wide, (down, up), strict=True))
    found = Span.of(Interval(*ends))
    return Span(found.lo, found.hi)
