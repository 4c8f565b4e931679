"""Whatever a user may give as an input, turned into one."""

import numbers
from decimal import Decimal
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, shown
from evidence.core.numbers import finite
from evidence.inputs.base import Input
from evidence.inputs.evidence.elements import focal, point
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.expression import Expression
from evidence.inputs.families.elementary import normal, uniform
from evidence.inputs.recording import scipy_spec
from evidence.inputs.scipy.continuous import distribution
from evidence.inputs.scipy.family import scipy_family
from evidence.inputs.scipy.identity import scipy_parameters, standard_form, standard_name


def as_input(value: Any) -> Input:
    """A number, an input, a SciPy distribution or the result of another problem."""
    if isinstance(value, Input):
        return value
    if isinstance(value, numbers.Real | Decimal | str):
        return point(value)
    if isinstance(value, Expression):
        raise EvidenceError(
            "an expression is a model, not an input. Build on it with more arithmetic, or give a result of it, "
            "such as ev.dependence_free(y)"
        )
    if hasattr(value, "to_input"):
        return as_input(value.to_input())
    if hasattr(value, "support") and (hasattr(value, "ppf") or hasattr(value, "icdf")):
        return _from_scipy(value)
    raise EvidenceError(
        f"{shown(value)} is not an input. Give a number, ev.interval(lo, hi), ev.possibility(...), "
        "ev.focal([...]), ev.data([...]) or a distribution such as ev.normal(mean, sd)"
    )


def numeric_input(value: Any) -> Input:
    """An input whose masses are numbers."""
    result = as_input(value)
    if isinstance(result, Focal):
        result.require_numbers()
    return result


def _from_scipy(value: Any) -> Input:
    from scipy import stats
    from scipy.stats._distn_infrastructure import rv_sample

    family = getattr(value, "dist", value)
    if isinstance(family, rv_sample):  # values with probabilities
        shift = finite(scipy_parameters(value).get("loc", 0), "loc") if family is not value else 0
        if not shift:
            return focal(np.column_stack([family.xk, family.xk, family.pk]).astype(float))
        atoms = [finite(each, "a value") + shift for each in family.xk.tolist()]
        return focal(list(zip(atoms, atoms, family.pk.tolist(), strict=True)))
    result = distribution(value)
    if family is not value and standard_name(family):
        parameters = scipy_parameters(value)
        if not any(np.ndim(each) or abs(each) == np.inf for each in parameters.values()):
            return scipy_family(family, **parameters)
        result.spec = scipy_spec(value)
    elif hasattr(value, "icdf") and (form := standard_form(value)).name == "norm":
        return normal(form.loc, form.scale)
    elif type(value) is getattr(stats, "Uniform", None):
        return uniform(float(value.a), float(value.b))
    return result
