"""Finding one uncertain object that stands as a parameter in several places, where it is taken as several quantities.

A constructor's spec holds the very specs of its arguments. So two places have one object if they have one spec.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from evidence.core.errors import listed
from evidence.inputs.base import Input, describe
from evidence.inputs.spec import CONSTRUCTORS, from_spec

_SOURCES = ("source", "sources")
"""The arguments of `truncate`, `combine` and the like. They say what is known of the input itself."""


@dataclass(frozen=True)
class _Use:
    input: str
    spec: Any
    as_parameter: bool


def _uses(name: str, part: Any, as_parameter: bool) -> Iterator[_Use]:
    """Each input that occurs in a part of a spec, the outer ones first."""
    if isinstance(part, list):
        for item in part:
            yield from _uses(name, item, as_parameter)
    elif _is_input(part):
        yield _Use(name, part, as_parameter)
        (arguments,) = part.values()
        named = arguments if isinstance(arguments, dict) and not _is_input(arguments) else {"": arguments}
        for key, argument in named.items():
            yield from _uses(name, argument, as_parameter or key not in _SOURCES)


def _is_input(part: Any) -> bool:
    return isinstance(part, dict) and len(part) == 1 and next(iter(part)) in CONSTRUCTORS


def _is_uncertain(spec: Any) -> bool:
    support = from_spec(spec).support
    return support.lo < support.hi


def _note(uses: list[_Use]) -> str:
    """It starts with an input's name, so a saved result keeps it, though the file no longer shows what was shared."""
    owners = list(dict.fromkeys(use.input for use in uses if use.as_parameter))
    itself = list(dict.fromkeys(use.input for use in uses if not use.as_parameter))
    roles = f"a parameter of {listed(owners)}"
    if itself:
        roles += f" and also gives {listed(itself)}"
    elif len(owners) == 1:
        roles += " more than once"
    return (
        f"{owners[0]}: the one object {describe(uses[0].spec)} is {roles}. Each use is taken as a separate quantity, "
        "so the answers are not those for one shared value. To share it, make it an input and use it in the formula, "
        "as in u < p for an event, with u uniform on [0, 1]. If they are separate, make an object for each."
    )


def shared_parameter_notes(inputs: Mapping[str, Input]) -> tuple[str, ...]:
    """A note for each uncertain object that is used more than once, and at least once as a parameter."""
    by_object: dict[int, list[_Use]] = {}
    for name, value in inputs.items():
        for use in _uses(name, value.spec, as_parameter=False):
            by_object.setdefault(id(use.spec), []).append(use)
    repeated = (uses for uses in by_object.values() if len(uses) > 1 and any(use.as_parameter for use in uses))
    return tuple(_note(uses) for uses in repeated if _is_uncertain(uses[0].spec))
