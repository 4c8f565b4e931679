"""The functions of a SciPy distribution, frozen or new-style, in one form that keeps a question's deadline."""

import re
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from evidence.core import deadline
from evidence.core.errors import EvidenceError
from evidence.core.numbers import finite
from evidence.inputs.recording import scipy_attribute, scipy_names, scipy_parameters
from evidence.inputs.scipy.replacements import own_tails
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span
from evidence.rigorous.rounding import down, up

Function: TypeAlias = Callable[[Array], Array]

_SECONDS_A_CALL = 0.1
_LARGEST_PIECE = 2048
"""Some families are quick in the body and integrate in the tails, so speed so far proves little."""
_INTEGRATED = re.compile(r"gen(eralized)?(hyperbolic|inv(erse)?gauss)|norm(al)?inv(erse)?gauss", re.IGNORECASE)
"""SciPy integrates the density of these afresh for each value of the CDF. Its two styles name them differently."""
_SLOW = re.compile(r"irwinhall|ksone|kstwo(?!bign)|levy_?stable|studentized_?range", re.IGNORECASE)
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
    """What SciPy can compute of a distribution. It has `ppf` and `isf` only where it need not search for them."""

    cdf: Function
    sf: Function
    density: Function
    ppf: Function | None
    isf: Function | None
    limits: Span
    discrete: bool
    only_density: bool
    """Whether each value of the CDF is a sum or an integral of the density."""
    slow: bool
    accurate_top: bool
    """Whether the upper tail is computed in its own right, and not as 1 less the CDF."""
    loc: Fraction = Fraction(0)
    """For a discrete distribution, what to add to the whole numbers that these functions take."""
    scale: float = 1.0

    def tail(self, x: Array, upper: Array) -> Array:
        """The mass above `x` where `upper` holds, and the mass up to `x` elsewhere."""
        result = np.empty(np.shape(x))
        result[upper], result[~upper] = self.sf(x[upper]), self.cdf(x[~upper])
        return result


def functions_of(source: Any, loc: Fraction | None = None) -> Functions:
    """The functions of a distribution. `loc` is its location, if that is known better than as a float."""
    limits = _support(source)
    return _new_style(source, limits) if hasattr(source, "icdf") else _frozen(source, limits, loc)


def _frozen(source: Any, limits: Span, loc: Fraction | None) -> Functions:
    from scipy import stats

    family = getattr(source, "dist", source)
    discrete = not hasattr(family, "pdf")
    generic = stats.rv_discrete if discrete else stats.rv_continuous
    own = {
        name
        for name in ("cdf", "sf", "ppf", "isf")
        for method in (name, f"_{name}")
        if getattr(type(family), method, None) is not getattr(generic, method)
    }
    shapes, scale = {}, Fraction(1)
    if family is not source and isinstance(family, generic):
        given = scipy_parameters(source)
        loc = finite(given.get("loc", 0), "loc") if loc is None else loc
        scale = finite(given.get("scale", 1), "scale")
        shapes = {name: given[name] for name in scipy_names(family) if name not in ("loc", "scale")}
        # Floats would round loc + scale·end, and a discrete CDF would then miss the atom at k + loc.
        limits = _support(family, shapes) * Span(scale, scale) + Span(loc, loc)
        source = family(**shapes) if discrete else source
    name = str(family.name) if type(family).__module__.startswith("scipy.stats.") else ""
    place = loc or Fraction(0)
    tails = own_tails(name, shapes, 0.0 if discrete else float(place), float(scale))
    cdf = source.cdf if "cdf" in own or "sf" not in own else partial(_rest, source.sf)
    return Functions(
        Paced(tails[0] if tails else cdf),
        Paced(tails[1] if tails else source.sf),
        Paced(getattr(source, "pmf" if discrete else "pdf", source.cdf)),
        Paced(source.ppf) if "ppf" in own and not tails else None,
        Paced(source.isf) if "isf" in own and not tails else None,
        limits,
        discrete,
        only_density=bool(_INTEGRATED.search(name)) or not (tails or own & {"cdf", "sf"}),
        slow=bool(_SLOW.search(name)),
        accurate_top=bool(tails) or "sf" in own,
        loc=place,
        scale=float(scale),
    )


def _rest(function: Function, x: Array) -> Array:
    return 1 - function(x)


def _new_style(source: Any, limits: Span) -> Functions:
    kinds = {kind.__name__ for kind in type(source).__mro__}
    discrete, name = "DiscreteDistribution" in kinds, str(source)
    inside = float(min(max(Fraction(0), limits.lo + 1), limits.hi))
    has = {
        method: _has_formula(getattr(source, method), x)
        for method, x in (("cdf", inside), ("ccdf", inside), ("icdf", 0.5), ("iccdf", 0.5))
    }
    given = {key: scipy_attribute(source, key, ()) for key in ("a", "mu", "df")}
    shapes = {key: float(value) for key, value in given.items() if np.size(value) == 1}
    tails = own_tails(name.partition("(")[0].lower(), shapes, 0.0, 1.0) if name.endswith(")") else None
    cdf = source.cdf if has["cdf"] or not has["ccdf"] else partial(_rest, source.ccdf)
    # Without a formula SciPy integrates far tails anew, and in 1.17 `iccdf` fails there.
    sf = source.ccdf if has["ccdf"] or "Mixture" in kinds else partial(_rest, cdf)
    return Functions(
        Paced(tails[0] if tails else cdf),
        Paced(tails[1] if tails else sf),
        Paced(source.pmf if discrete else source.pdf),
        Paced(source.icdf) if has["icdf"] and not tails else None,
        Paced(source.iccdf) if has["iccdf"] and not tails else None,
        limits,
        discrete,
        only_density=bool(_INTEGRATED.search(name)) or not (tails or has["cdf"] or has["ccdf"] or "Mixture" in kinds),
        slow=bool(_SLOW.search(name)),
        accurate_top=bool(tails) or has["ccdf"],
    )


def _has_formula(method: Any, x: float) -> bool:
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            method(np.full(2, x), method="formula")
    except (NotImplementedError, IndexError, TypeError):
        return False
    return True


def _support(source: Any, shapes: dict[str, Any] | None = None) -> Span:
    try:
        with np.errstate(all="ignore"):
            lo, hi = (np.asarray(end, float) for end in source.support(**shapes or {}))
    except TypeError:
        name = getattr(source, "name", None) or getattr(source, "__name__", "family")
        raise EvidenceError(f"give the distribution its parameters, as in stats.{name}(...)") from None
    if lo.ndim or hi.ndim:
        raise EvidenceError("a distribution with array parameters is several inputs; give each its own name")
    if not lo <= hi or lo == np.inf or hi == -np.inf:
        raise EvidenceError("the parameters of the SciPy distribution are impossible (a scale must be above 0)")
    # An end that is no short binary number may have been rounded inward.
    wide = Interval.decimals(lo).lo, Interval.decimals(hi).hi
    ends = (np.where(a == b, a, move(b)) for a, b, move in zip((lo, hi), wide, (down, up), strict=True))
    found = Span.of(Interval(*ends))
    return Span(found.lo, found.hi)
