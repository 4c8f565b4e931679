"""What is read from a Dakota study."""

import re
from dataclasses import dataclass, field
from typing import Any

from evidence.files.dakota.kinds import VariableKind


@dataclass(frozen=True)
class DakotaVariable:
    label: str
    kind: VariableKind
    line: int
    spec: Any
    """The input as a problem file has it. For a string variable, its text, or None if it is uncertain."""

    @property
    def varies(self) -> bool:
        """Whether it is uncertain, by its kind or because a nested model passes it an uncertain value."""
        return self.spec is None or isinstance(self.spec, dict)


@dataclass
class Imported:
    """The parts of a problem file, and what could not be carried into it."""

    inputs: dict[str, Any] = field(default_factory=dict)
    outputs: list[str] = field(default_factory=list)
    questions: dict[str, Any] = field(default_factory=dict)
    dependence: list[dict[str, Any]] = field(default_factory=list)
    driver: dict[str, Any] = field(default_factory=dict)
    """The table [model], if the study's own driver is to be run."""
    left_out: list[str] = field(default_factory=list)

    def name(self, label: str) -> str:
        """A descriptor as a name that a formula can use."""
        name = re.sub(r"^(?=[0-9])|^$", "_", re.sub(r"[^0-9A-Za-z_]", "_", label))
        while name in self.inputs or name in self.outputs:
            name += "_"
        if name != label:
            self.left_out.append(f"the name {label!r}, which became {name}")
        return name
