"""The variables of a nested model, put into the study that it runs."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from evidence.core.errors import EvidenceError, located, suggest
from evidence.core.numbers import exact, plain
from evidence.files.dakota.families import gumbel_scale
from evidence.files.dakota.imported import DakotaVariable
from evidence.files.dakota.kinds import DOMAINS, VIEWS
from evidence.files.dakota.pointers import NestingLevel
from evidence.files.dakota.syntax import texts
from evidence.files.dakota.variables import in_order
from evidence.inputs.spec import from_spec

# Dakota's name for a parameter of a distribution, and ours. The last two differ for the families below.
_PARAMETERS = {
    "mean": "mean",
    "std_deviation": "sd",
    "lambda": "mu",
    "zeta": "sigma",
    "lower_bound": "low",
    "upper_bound": "high",
    "mode": "mode",
    "alpha": "shape",
    "beta": "scale",
}
_OWN_NAMES = {"beta": {"alpha": "a", "beta": "b"}, "gumbel": {"alpha": "scale", "beta": "loc"}}


def _active(level: NestingLevel, outer: Sequence[DakotaVariable], size: int) -> list[DakotaVariable]:
    """The outer variables that a mapping of `size` entries is about, in its order."""
    ordered = sorted((outer[i] for i in in_order(outer)), key=lambda each: DOMAINS.index(each.kind.domain))
    views = [word.name for word in level.variables.words if word.name in VIEWS] or VIEWS
    fitting = []
    for view in views:
        active = [v for v in ordered if view in ("all", v.kind.role) or (view == "uncertain" and v.kind.uncertain)]
        if len(active) == size and active not in fitting:
            fitting.append(active)
    if len(fitting) != 1:
        raise EvidenceError(f"it is not clear which {size} variables are mapped; say which are `active`")
    return fitting[0]


def _with_parameter(target: DakotaVariable, parameter: str, source: DakotaVariable, notes: list[str]) -> DakotaVariable:
    value: Any = source.spec
    if source.kind.role == "epistemic" and value:
        ends = [Fraction(str(end)) for element in value["focal"] for end in element[:2] if "inf" not in str(end)]
        if len(ends) < 2 * len(value["focal"]):
            raise EvidenceError(f"the {parameter} of {target.label} needs finite bounds")
        lost = "; the masses of its intervals are not used" * (len(value["focal"]) > 1)
        value = [plain(min(ends)), plain(max(ends))]
        notes.append(f"{source.label} became the range {value} of the {parameter} of {target.label}, a p-box{lost}")
    elif source.varies:
        raise EvidenceError(f"{source.label} gives the {parameter} of {target.label} a distribution of its own")
    else:
        notes.append(f"the {parameter} of {target.label} is held at {value}, the initial value of {source.label}")
    family = target.kind.name.removesuffix("_uncertain")
    parameters = target.spec.get(family, {}) if isinstance(target.spec, dict) else {}
    name = (_PARAMETERS | _OWN_NAMES.get(family, {})).get(parameter)
    if name not in parameters:
        raise EvidenceError(f"the {parameter!r} of {target.label} cannot be set from outside")
    if (family, parameter) == ("gumbel", "alpha"):
        scales = [gumbel_scale(exact(end)) for end in (value[::-1] if isinstance(value, list) else [value])]
        value = scales if isinstance(value, list) else scales[0]
    spec = target.spec | {family: parameters | {name: value}}
    from_spec(spec)
    return replace(target, spec=spec)


def _draws(level: NestingLevel, role: str) -> bool:
    """Whether a method draws the variables of this role itself, whatever value they were given from outside."""
    if role not in ("aleatory", "epistemic"):
        return False
    if views := [word.name for word in level.variables.words if word.name in VIEWS]:
        return views[0] in ("all", "uncertain", role)
    names = [word.name.removeprefix("nond_") for word in level.method.words]
    epistemic = any(name.endswith(("_evidence", "_interval_est")) for name in names)
    return "sampling" in names or epistemic == (role == "epistemic")


def _with_value(
    target: DakotaVariable, source: DakotaVariable, inner: NestingLevel, notes: list[str]
) -> DakotaVariable:
    if _draws(inner, target.kind.role):
        notes.append(f"the outer variable {source.label}, since the inner study gives {target.label} its own values")
        return target
    if (source.kind.domain == "string") != (target.kind.domain == "string"):
        raise EvidenceError(f"only one of {source.label} and {target.label} is a string")
    if source.varies:
        notes.append(
            f"the outer variable {source.label} varies together with the inner ones, not in a loop around them"
        )
    return replace(target, spec=source.spec)


def _counterpart(
    source: DakotaVariable, outer: Sequence[DakotaVariable], inner: Sequence[DakotaVariable]
) -> int | None:
    """Without a mapping, a variable goes to the inner one of its kind and position, whatever the descriptors are."""
    position = [each is source for each in outer if each.kind == source.kind].index(True)
    alike = [i for i, each in enumerate(inner) if each.kind == source.kind]
    return alike[position] if position < len(alike) else None


def inserted(
    levels: tuple[NestingLevel, NestingLevel],
    outer: Sequence[DakotaVariable],
    inner: Sequence[DakotaVariable],
    notes: list[str],
) -> list[DakotaVariable]:
    """The inner variables, once the nested model of the first level has passed the outer ones to them."""
    model, result = levels[0].models[-1], list(inner)
    labels = [each.label for each in inner]
    primary = texts(model.words, "primary_variable_mapping")
    secondary = texts(model.words, "secondary_variable_mapping") or [""] * len(primary)
    with located(f"the nested {model} cannot be imported whole (--block chooses a study inside it)"):
        if len(primary) != len(secondary):
            raise EvidenceError("its primary and secondary variable mappings differ in length")
        active = _active(levels[0], outer, len(primary)) if primary else []
        mappings = [(each, "", "") for each in outer if each not in active]
        for source, label, parameter in (*mappings, *zip(active, primary, secondary, strict=True)):
            if label and label not in labels:
                raise EvidenceError(f"no inner variable is named {label!r}. {suggest(label, labels)}")
            i = labels.index(label) if label else _counterpart(source, outer, inner)
            if i is None and source.varies:
                raise EvidenceError(f"no inner variable is of the kind of {source.label}, and none is mapped to it")
            if i is None:
                notes.append(f"the outer variable {source.label}, since no inner variable is of its kind")
            elif parameter:
                result[i] = _with_parameter(result[i], parameter, source, notes)
            else:
                target = result[i] if label else replace(result[i], label=source.label)
                result[i] = _with_value(target, source, levels[1], notes)
    return result
