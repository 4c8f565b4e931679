"""Which family a SciPy distribution belongs to. Its class decides, since anyone may give a family any name."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.core.numbers import finite


@dataclass(frozen=True)
class StandardForm:
    """A distribution as `loc` + `scale` · `variable`."""

    variable: Any
    name: str = ""
    """The family's name in `scipy.stats`, or nothing if it is not one of those."""
    shapes: Mapping[str, Any] = field(default_factory=dict)
    """In SciPy's order."""
    loc: Fraction = Fraction(0)
    scale: Fraction = Fraction(1)


def scipy_names(family: Any) -> list[str]:
    """The parameters of a SciPy family in order: its shapes, then loc, then scale if it has one."""
    shapes = [shape.strip() for shape in (family.shapes or "").split(",") if shape]
    return [*shapes, "loc", *([] if hasattr(family, "pmf") else ["scale"])]


def scipy_parameters(frozen: Any) -> dict[str, Any]:
    """The parameters of a frozen SciPy distribution, by name."""
    return dict(zip(scipy_names(frozen.dist), frozen.args, strict=False)) | dict(frozen.kwds)


def standard_name(family: Any) -> str:
    """The name of one of SciPy's own families. A subclass has none, nor has an instance with another support."""
    from scipy import stats

    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        return ""
    standard = getattr(stats, str(family.name), None)
    same = type(standard) is type(family) and all(
        getattr(standard, key) == getattr(family, key) for key in ("a", "b", "shapes")
    )
    return str(family.name) if same else ""


def is_new_style(source: Any, kind: str) -> bool:
    """Whether this is an instance of the new-style class `kind`, which SciPy may not export, or not yet have."""
    from scipy import stats

    return isinstance(source, getattr(getattr(stats, "_distribution_infrastructure", None), kind, ()))


def standard_form(source: Any) -> StandardForm:
    """Any distribution, frozen or new-style. One of SciPy's own families comes out frozen."""
    from scipy import stats

    if hasattr(source, "icdf"):
        return _new_style(source)
    family = getattr(source, "dist", source)
    if family is source or not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        return StandardForm(source, standard_name(source))
    given = scipy_parameters(source)
    shapes = {name: given[name] for name in scipy_names(family) if name not in ("loc", "scale")}
    loc, scale = _placing(given.get("loc", 0), given.get("scale", 1))
    return StandardForm(family(**shapes), standard_name(family), shapes, loc, scale)


def _placing(loc: Any, scale: Any) -> tuple[Fraction, Fraction]:
    if np.ndim(loc) or np.ndim(scale):
        raise EvidenceError("a distribution with array parameters is several inputs; give each its own name")
    if not scale > 0 or np.isnan(loc):
        raise EvidenceError("the parameters of the SciPy distribution are impossible (a scale must be above 0)")
    return finite(loc, "loc"), finite(scale, "scale")


def _new_style(source: Any) -> StandardForm:
    if is_new_style(source, "ShiftedScaledDistribution") and np.all(source.scale > 0):
        inner, (loc, scale) = _new_style(source._dist), _placing(source.loc, source.scale)  # noqa: SLF001
        return replace(inner, loc=loc + scale * inner.loc, scale=scale * inner.scale)
    frozen = _frozen_twin(source)
    return StandardForm(source) if frozen is None else standard_form(frozen)


def _frozen_twin(source: Any) -> Any:
    """The same distribution as a frozen one, if it is of one of SciPy's own families."""
    from scipy import stats

    kind = type(source)
    if hasattr(stats, "Normal") and kind in (stats.Normal, type(stats.Normal())):
        return stats.norm(source.mu[()], source.sigma[()])
    if kind is getattr(stats, "Logistic", None):
        return stats.logistic()
    if kind is getattr(stats, "Binomial", None):
        return stats.binom(source.n[()], source.p[()])
    # `make_distribution` gives its class the bound methods of the family that it was made from.
    family: Any = getattr(vars(kind).get("_pdf_formula", vars(kind).get("_pmf_formula")), "__self__", None)
    if not standard_name(family):
        return None
    return family(**{name: getattr(source, name)[()] for name in scipy_names(family) if name not in ("loc", "scale")})


def families_within(source: Any) -> Iterator[str]:
    """The names of SciPy's families from which a distribution is transformed or mixed, or else its own."""
    if is_new_style(source, "Mixture"):
        for component in source.components:
            yield from families_within(component)
    elif is_new_style(source, "TransformedDistribution"):
        yield from families_within(source._dist)  # noqa: SLF001
    else:
        yield standard_form(source).name
