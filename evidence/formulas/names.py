"""What the names in a formula stand for. A name with two meanings is refused, with both."""

from collections.abc import Mapping
from types import MappingProxyType

from evidence.core.errors import EvidenceError, shown, suggest
from evidence.formulas.functions import FUNCTIONS, LISTED, TWO_MEANINGS, Function
from evidence.formulas.node import PI, E, Node, constant

_CONSTANTS = MappingProxyType({"pi": PI, "π": PI, "true": constant(1), "false": constant(0)})
_ALWAYS_CALLED = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "atan", "tanh", "abs")
"""Before a bracket these are functions, even if an input has the name."""


class Namespace:
    """The inputs and the named steps, which hide constants of the same name."""

    def __init__(self, inputs: Mapping[str, Node]) -> None:
        self.inputs, self.steps = inputs, dict[str, Node]()
        self.used: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name in self.inputs or name in self.steps

    def check_new(self, name: str) -> None:
        if name in self or "." in name:
            raise EvidenceError(f"{name!r} is already defined; give this step a new name")
        if name in self.used and name not in ("pi", "π"):
            raise EvidenceError(f"{name!r} is used before this step defines it; move the step up, or rename it")

    def value(self, name: str) -> Node:
        self.used.add(name)
        if known := self.steps.get(name) or self.inputs.get(name):
            return known
        bare = name.rpartition(".")[2]
        if bare == "e":
            return E
        # Beside an input Pi, PI may be a slip for it.
        alike = name == bare and any(name.lower() == each.lower() for each in (*self.inputs, *self.steps))
        if bare in ("pi", "π") or (bare.isascii() and bare.lower() in _CONSTANTS and not alike):
            return _CONSTANTS[bare.lower()]
        if bare.lower() in FUNCTIONS and not alike:
            raise EvidenceError(f"{name} is a function; write {name}(...)")
        raise EvidenceError(f"{shown(name)} is not an input. {suggest(name, [*self.inputs, *self.steps])}")

    def function(self, name: str) -> Function:
        key = name.rpartition(".")[2].lower()
        if key in FUNCTIONS:
            return FUNCTIONS[key]
        if name in self:
            raise EvidenceError(f"{shown(name)} is not a function. Write * to multiply.")
        if key in TWO_MEANINGS:
            raise EvidenceError(f"{name} has two meanings: {TWO_MEANINGS[key]}")
        raise EvidenceError(f"{shown(name)} is not a function. {suggest(key, LISTED)}")

    def check_call(self, name: str, count: int, bracket: str, sheet: bool) -> None:
        """Refuse a call that programs read in different ways. Capitals or a leading = (`sheet`) suggest Excel."""
        key, excel = name.lower(), sheet or not name.islower()
        if name in self and count == 1 and name not in _ALWAYS_CALLED:
            raise EvidenceError(
                f"{name}(...) may be a function or a product with {name}; write * to multiply, or rename it"
            )
        if key == "log" and count == 1 and excel:
            raise EvidenceError(
                f"{name}(x) is base 10 in Excel and the natural logarithm elsewhere; write log10(x) or ln(x)"
            )
        if key == "log" and count == 2 and bracket != "(":
            raise EvidenceError(
                f"{name}[a, b] has its base first in Mathematica and last elsewhere; write log(x, base)"
            )
        if key == "atan2" and excel:
            raise EvidenceError(f"{name} takes (x, y) in Excel and (y, x) elsewhere; write arctan2(y, x)")
