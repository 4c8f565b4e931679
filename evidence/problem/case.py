"""A problem as the methods see it: read, checked, and with every part under an ordinary name."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

from evidence.core.errors import EvidenceError, listed
from evidence.core.grid import Grid
from evidence.core.progress import Progress, silent
from evidence.inputs.base import Input
from evidence.inputs.evidence.focal import Focal
from evidence.problem.coupling import Coupling
from evidence.problem.dependence import Statement, read_statements
from evidence.problem.shared_parameters import shared_parameter_notes
from evidence.ranges.formula import Formula
from evidence.ranges.model import Model
from evidence.rigorous.intervals import Interval


@dataclass(frozen=True, eq=False)
class Case:
    """The inside of a `Problem`. Keeping the two apart keeps these names out of the public surface."""

    models: Mapping[str, Model]
    """One model for each output."""
    inputs: Mapping[str, Input]
    dependence: tuple[Statement, ...]
    coupling: Coupling
    named_outputs: tuple[str, ...]
    """The outputs that the user named, if any."""
    units: Mapping[str, str]
    descriptions: Mapping[str, str]
    progress: Progress = silent
    executor: Executor | None = None

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.models)

    @property
    def model(self) -> Model:
        """The model of the only output."""
        if len(self.models) > 1:
            raise EvidenceError(
                f"the problem has several outputs ({listed(self.models)}); choose one, "
                f"as in problem[{self.outputs[0]!r}]"
            )
        return next(iter(self.models.values()))

    @property
    def label(self) -> str:
        """The output's name and unit."""
        name = self.outputs[0]
        return f"{name} ({self.units[name]})" if name in self.units else name

    @property
    def can_be_exact(self) -> bool:
        """Whether every input is its own focal elements, with nothing lost."""
        inputs = (self.inputs[name] for name in self.model.names)
        return self.proved and all(isinstance(x, Focal) and not x.widened for x in inputs)

    def whole_box(self) -> dict[str, Interval]:
        """Around all cuts of each input."""
        nominal = self.model.nominal
        return {name: self.inputs[name].slices(Grid.equal(1), nominal=nominal).outer for name in self.model.names}

    @cached_property
    def _relied_on(self) -> list[str]:
        """The model's inputs, and the single numbers, which a formula holds as constants."""
        return list(dict.fromkeys([*self.model.names, *(name for name, x in self.inputs.items() if is_number(x))]))

    @property
    def proved(self) -> bool:
        """Whether no range or envelope was found by search."""
        return self.model.proved and all(self.inputs[name].proved for name in self._relied_on)

    @property
    def precision_notes(self) -> tuple[str, ...]:
        """A note for each possibility distribution whose dependence is stated."""
        linked = {name for each in self.dependence if each.kind != "independent" for name in each.names}
        return tuple(
            f"{name} is a possibility distribution, so its stated dependence couples precision (α-levels), not value. "
            f"To couple values, give it as ev.to_pbox({name})."
            for name in self.inputs
            if name in linked and has_alpha(self.inputs[name])
        )

    @cached_property
    def sharing_notes(self) -> tuple[str, ...]:
        """A note for each uncertain parameter that the inputs of one output share."""
        used = ({name: self.inputs[name] for name in model.names} for model in self.models.values())
        return tuple(dict.fromkeys(note for inputs in used for note in shared_parameter_notes(inputs)))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of any result must know."""
        of_inputs = [f"{name}: {note}" for name in self._relied_on for note in self.inputs[name].notes]
        return (*self.model.notes, *of_inputs, *self.precision_notes, *self.sharing_notes)

    @property
    def copula_notes(self) -> tuple[str, ...]:
        """For the methods that need one joint distribution."""
        assumed = any(statement.kind == "rank_correlation" for statement in self.dependence)
        return ("Rank correlations do not fix a joint distribution; a Gaussian copula is assumed.",) * assumed

    def varied(self, inputs: Mapping[str, Input] | None = None, dependence: Any = None) -> Case:
        """The same model with narrower inputs, or with other statements of dependence."""
        statements = self.dependence if dependence is None else read_statements(dependence, list(self.inputs))
        return replace(
            self,
            inputs=MappingProxyType({**self.inputs, **(inputs or {})}),
            dependence=statements,
            coupling=Coupling(list(self.inputs), statements),
        )

    def description(self) -> dict[str, Any]:
        """The problem in plain data. What a file cannot hold (a function, a custom distribution) is None."""
        specs = [model.spec for model in self.models.values()]
        by_output = isinstance(next(iter(self.models.values())), Formula) and isinstance(specs[0], dict)
        known = {*self.inputs, *self.outputs}
        return {
            "model": {k: v for spec in specs for k, v in spec.items()} if by_output else specs[0],
            "outputs": list(self.named_outputs),
            "inputs": {name: value.spec for name, value in self.inputs.items()},
            "input_order": list(self.inputs),
            "dependence": [statement.spec for statement in self.dependence],
            "units": {name: text for name, text in self.units.items() if name in known},
            "descriptions": {name: text for name, text in self.descriptions.items() if name in known},
        }


def is_number(value: Input) -> bool:
    return value.support.lo == value.support.hi


def has_alpha(value: Input) -> bool:
    """Whether an input's level is an α that makes a difference."""
    return value.nested and not (isinstance(value, Focal) and len(value) == 1)
