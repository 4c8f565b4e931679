"""The statement of a problem."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from evidence.core.display import html_table, text_table
from evidence.core.errors import EvidenceError, listed, located, shown, suggest, warn
from evidence.core.progress import Progress, silent
from evidence.inputs.base import Input
from evidence.inputs.coerce import as_input
from evidence.inputs.focal import Focal
from evidence.inputs.spec import from_spec
from evidence.models.base import Model
from evidence.models.blackbox import BlackBox
from evidence.models.formula import Formula
from evidence.problem.binding import bind
from evidence.problem.coupling import Coupling
from evidence.problem.dependence import read_statements
from evidence.runs.dispatch import as_executor


class Problem:
    """A model, what is known of each input, and what is known of their dependence.

    `model` is a formula, a dict of formulas by output, a function of the inputs by name, `ev.black_box(...)` or
    `ev.program(...)`. With several `outputs`, `problem[name]` is the problem for one of them.
    `units` and `descriptions` are by input or output, and only label results.

    >>> import evidence as ev
    >>> problem = Problem("x + y", {"x": ev.interval(0, 0.1), "y": ev.interval(0, 0.2)})
    >>> ev.independent(problem).cdf(0.3)
    [1, 1] (exact)
    """

    def __init__(
        self,
        model: Any,
        inputs: Mapping[str, Any],
        dependence: Sequence[Mapping[str, Any]] | None = None,
        *,
        outputs: Sequence[str] = (),
        units: Mapping[str, str] | None = None,
        descriptions: Mapping[str, str] | None = None,
    ) -> None:
        self.inputs: Mapping[str, Input] = MappingProxyType(_read_inputs(inputs))
        self._named = _read_outputs(outputs)
        with located("model"):
            self._models, used = bind(model, self.inputs, self._named)
        self.dependence = read_statements(dependence, list(self.inputs))
        self._coupling = Coupling(list(self.inputs), self.dependence)
        self.units = self._labels(units, "units")
        self.descriptions = self._labels(descriptions, "descriptions")
        self._progress: Progress = silent
        if unused := [name for name in self.inputs if name not in used]:
            warn(f"the model does not use the input{'s' * (len(unused) > 1)} {listed(unused)}")
        for name in dict.fromkeys(n for s in self.dependence if s.kind != "independent" for n in s.names):
            if has_alpha(self.inputs[name]):
                warn(_precision_note(name))

    def _labels(self, given: Mapping[str, str] | None, what: str) -> Mapping[str, str]:
        if not isinstance(given or {}, Mapping):
            raise EvidenceError(f"{what} must be a dict by input or output, not {shown(given)}")
        known = [*self.inputs, *self._models]
        for name in (name for name in given or {} if name not in known):
            raise EvidenceError(f"{what}: {shown(name)} is not an input or output. {suggest(name, known)}")
        return MappingProxyType({name: str(text) for name, text in (given or {}).items()})

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self._models)

    def __getitem__(self, output: str) -> Problem:
        if output not in self._models:
            raise EvidenceError(f"{shown(output)} is not an output. {suggest(output, self._models)}")
        return self._with(_models={output: self._models[output]}, _named=(output,) if self._named else ())

    @property
    def expression(self) -> Any:
        """The model as a SymPy expression; None for a black box."""
        return self._model.expression if isinstance(self._model, Formula) else None

    @property
    def _model(self) -> Model:
        if len(self._models) > 1:
            raise EvidenceError(
                f"the problem has several outputs ({listed(self._models)}); choose one, "
                f"as in problem[{self.outputs[0]!r}]"
            )
        return next(iter(self._models.values()))

    @property
    def _label(self) -> str:
        name = self.outputs[0]
        return f"{name} ({self.units[name]})" if name in self.units else name

    @property
    def _proved(self) -> bool:
        return self._model.proved and all(self.inputs[name].proved for name in self._model.names)

    @property
    def _notes(self) -> tuple[str, ...]:
        linked = {name for s in self.dependence if s.kind != "independent" for name in s.names}
        of_inputs = [f"{name}: {note}" for name in self._model.names for note in self.inputs[name].notes]
        levels = [_precision_note(name) for name in self.inputs if name in linked and has_alpha(self.inputs[name])]
        return (*self._model.notes, *of_inputs, *levels)

    @property
    def _copula_notes(self) -> tuple[str, ...]:
        """For the methods that need one joint distribution."""
        assumed = any(statement.kind == "rank_correlation" for statement in self.dependence)
        return ("Rank correlations do not fix a joint distribution; a Gaussian copula is assumed.",) * assumed

    def _with(self, **changes: Any) -> Problem:
        result = copy.copy(self)
        result.__dict__.update(changes)
        return result

    def _varied(self, inputs: Mapping[str, Input] | None = None, dependence: Any = None) -> Problem:
        """The same model with narrower inputs, or with other statements of dependence."""
        statements = self.dependence if dependence is None else read_statements(dependence, list(self.inputs))
        return self._with(
            inputs=MappingProxyType({**self.inputs, **(inputs or {})}),
            dependence=statements,
            _coupling=Coupling(list(self.inputs), statements),
        )

    def _description(self) -> dict[str, Any]:
        """The problem in plain data. What a file cannot hold (a function, a custom distribution) is None."""
        specs = [model.spec for model in self._models.values()]
        by_output = isinstance(next(iter(self._models.values())), Formula) and isinstance(specs[0], dict)
        known = {*self.inputs, *self.outputs}
        return {
            "model": {k: v for spec in specs for k, v in spec.items()} if by_output else specs[0],
            "outputs": list(self._named),
            "inputs": {name: value.spec for name, value in self.inputs.items()},
            "dependence": [statement.spec for statement in self.dependence],
            "units": {name: text for name, text in self.units.items() if name in known},
            "descriptions": {name: text for name, text in self.descriptions.items() if name in known},
        }

    def _rows(self) -> list[list[str]]:
        labels = (self.units, self.descriptions)
        return [[name, repr(value), *(each.get(name, "") for each in labels)] for name, value in self.inputs.items()]

    def _lines(self) -> list[str]:
        lines = []
        for name, model in self._models.items():
            spec = model.spec.get(name, model.spec) if isinstance(model.spec, dict) else model.spec
            lines.append(f"{name}: {str(spec).strip() if isinstance(model, Formula) else 'a black box'}")
        return lines + [f"dependence: {statement}" for statement in self.dependence]

    def __repr__(self) -> str:
        return "\n".join([*self._lines(), text_table(INPUT_COLUMNS, self._rows())])

    def _repr_html_(self) -> str:
        return html_table(INPUT_COLUMNS, self._rows(), self._lines())


INPUT_COLUMNS = ("input", "what is known", "unit", "description")


def from_description(description: Mapping[str, Any]) -> Problem:
    """The problem that a saved document describes. Only formulas are read, so no code runs."""
    inputs = {}
    for name, spec in description["inputs"].items():
        with located(f"input {shown(name)}"):
            inputs[name] = from_spec(spec)
    labels = {key: description[key] for key in ("outputs", "units", "descriptions")}
    return Problem(description["model"], inputs, description["dependence"], **labels)


def prepared(
    problem: object, executor: Any = None, progress: Progress | None = None, *, symbols: bool = False
) -> Problem:
    """A problem with one output, checked for a method and set to run where the method was told to."""
    if not isinstance(problem, Problem):
        raise EvidenceError(f"expected an ev.Problem(model, inputs), not {shown(problem)}")
    model, workers = problem._model, as_executor(executor)
    for name, value in problem.inputs.items():
        if isinstance(value, Focal) and not symbols:
            with located(f"input {name!r}"):
                value.require_numbers()
    progress = progress or problem._progress
    if isinstance(model, BlackBox):
        model = dataclasses.replace(model, executor=workers or model.executor, progress=progress)
    return problem._with(_models={problem.outputs[0]: model}, _progress=progress)


def has_alpha(value: Input) -> bool:
    """Whether an input's level is an α that makes a difference."""
    return value.nested and not (isinstance(value, Focal) and len(value) == 1)


def _precision_note(name: str) -> str:
    return (
        f"{name} is a possibility distribution, so its stated dependence couples precision (α-levels), not value. "
        f"To couple values, give it as ev.to_pbox({name})."
    )


def _read_inputs(inputs: Mapping[str, Any]) -> dict[str, Input]:
    if not isinstance(inputs, Mapping) or not inputs:
        raise EvidenceError(f"the inputs must be a dict from names to inputs, not {shown(inputs)}")
    read = {}
    for name, value in inputs.items():
        if not isinstance(name, str) or not name.isidentifier():
            raise EvidenceError(f"{shown(name)} cannot name an input: use letters, digits and _, with no digit first")
        with located(f"input {name!r}"):
            read[name] = from_spec(value) if isinstance(value, dict) else as_input(value)
    return read


def _read_outputs(outputs: Any) -> tuple[str, ...]:
    names = (outputs,) if isinstance(outputs, str) else outputs
    if (
        not isinstance(names, list | tuple)
        or not all(isinstance(n, str) for n in names)
        or len(set(names)) < len(names)
    ):
        raise EvidenceError(f"outputs must be a list of different names, not {shown(outputs)}")
    return tuple(names)
