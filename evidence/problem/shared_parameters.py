"""Finding an uncertain object that is a parameter in several places, where it is taken as several quantities."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from evidence.core.errors import listed
from evidence.inputs.base import Input

_SOURCES = ("source", "sources")
"""The arguments of `truncate`, `combine` and the like. They say what is known of the input itself."""


@dataclass(frozen=True)
class _Use:
    input: str
    value: Input
    as_parameter: bool


def _uses(name: str, value: Input, as_parameter: bool) -> Iterator[_Use]:
    """An input, and then those that it was made from."""
    yield _Use(name, value, as_parameter)
    for key, argument in value.arguments:
        yield from _uses(name, argument, as_parameter or key not in _SOURCES)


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
        f"{owners[0]}: the one object {uses[0].value!r} is {roles}. Each use is taken as a separate quantity, "
        "so the answers are not those for one shared value. To share it, make it an input and use it in the formula, "
        "as in u < p for an event, with u uniform on [0, 1]. If they are separate, make an object for each."
    )


def shared_parameter_notes(inputs: Mapping[str, Input]) -> tuple[str, ...]:
    """A note for each uncertain object that is used more than once, and at least once as a parameter."""
    by_object: dict[int, list[_Use]] = {}
    for name, value in inputs.items():
        for use in _uses(name, value, as_parameter=False):
            by_object.setdefault(id(use.value), []).append(use)
    repeated = (uses for uses in by_object.values() if len(uses) > 1 and any(use.as_parameter for use in uses))
    return tuple(_note(uses) for uses in repeated if uses[0].value.support.lo < uses[0].value.support.hi)
