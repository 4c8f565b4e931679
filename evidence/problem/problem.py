"""The statement of a problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, TypeAlias

from evidence.core.display import folded_rows, html_table, text_table
from evidence.core.errors import EvidenceError, listed, located, shown, suggest, warn
from evidence.core.guard import Guarded
from evidence.core.progress import Progress
from evidence.inputs.base import Input
from evidence.inputs.coerce import as_input
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.expression import Operand
from evidence.inputs.spec import from_spec
from evidence.inputs.words import spec_words
from evidence.problem.binding import as_stored, bind
from evidence.problem.case import Case
from evidence.problem.coupling import Coupling
from evidence.problem.dependence import Statement, read_statements
from evidence.problem.naming import as_formulas, unnamed_inputs
from evidence.problem.words import dependence_words
from evidence.ranges.formula import Formula
from evidence.simulators.blackbox import BlackBox
from evidence.simulators.dispatch import as_executor

MOST_INPUTS = 1000
"""A question on a sum of this many takes under a gigabyte, and a comparison of all methods under two."""


class Problem(Guarded):
    """A model, what is known of each input, and what is known of their dependence.

    Args:
        model: A formula, an expression such as `a + b` of inputs, a dict of those by output, a function of the inputs
            by name, `ev.black_box(...)` or `ev.program(...)`.
        inputs: What is known of each input, by name. Without it, those of an expression are called x1, x2 and so on.
        dependence: A list of statements, such as {"independent": ["x", "y"]} or {"perfect": ["x", "y"]}.
        outputs: The names of the outputs. With several, `problem[name]` is the problem for one of them.
        units: Units by input or output. They only label results, and nothing is converted.
        descriptions: A few words by input or output, for the report.

    Example:
        >>> import evidence as ev
        >>> problem = Problem("x + y", {"x": ev.interval(0, 0.1), "y": ev.interval(0, 0.2)})
        >>> ev.independent(problem).cdf(0.3)
        [1, 1] (exact)
    """

    def __init__(
        self,
        model: Any,
        inputs: Mapping[str, Any] | None = None,
        dependence: Sequence[Mapping[str, Any]] | None = None,
        *,
        outputs: Sequence[str] = (),
        units: Mapping[str, str] | None = None,
        descriptions: Mapping[str, str] | None = None,
    ) -> None:
        if inputs is None:
            inputs = unnamed_inputs(model)
        read, named = MappingProxyType(_read_inputs(inputs)), _read_outputs(outputs)
        with located("model"):
            models, used = bind(as_formulas(model, inputs or {}), read, named)
        statements, known = read_statements(dependence, list(read)), [*read, *models]
        coupling = Coupling(list(read), statements)
        labels = _labels(units, "units", known), _labels(descriptions, "descriptions", known)
        self._case = Case(models, read, statements, coupling, named, *labels)
        if unused := [name for name in read if name not in used]:
            warn(f"the model does not use the input{'s' * (len(unused) > 1)} {listed(unused)}")
        for note in (*self._case.precision_notes, *self._case.sharing_notes):
            warn(note)

    @property
    def inputs(self) -> Mapping[str, Input]:
        return self._case.inputs

    @property
    def outputs(self) -> tuple[str, ...]:
        return self._case.outputs

    @property
    def dependence(self) -> tuple[Statement, ...]:
        return self._case.dependence

    @property
    def units(self) -> Mapping[str, str]:
        return self._case.units

    @property
    def descriptions(self) -> Mapping[str, str]:
        return self._case.descriptions

    def __getitem__(self, output: str) -> Problem:
        case = self._case
        if output not in case.models:
            raise EvidenceError(f"{shown(output)} is not an output. {suggest(output, case.models)}")
        named = (output,) if case.named_outputs else ()
        return problem_of(replace(case, models={output: case.models[output]}, named_outputs=named))

    @property
    def expression(self) -> Any:
        """The model as a SymPy expression; None for a black box."""
        model = self._case.model
        return model.expression if isinstance(model, Formula) else None

    def _rows(self) -> list[list[str]]:
        labels = (self.units, self.descriptions)
        known = {name: repr(x) if x.spec is None else spec_words(x.spec) for name, x in self.inputs.items()}
        return [[name, words, *(each.get(name, "") for each in labels)] for name, words in known.items()]

    def _lines(self) -> list[str]:
        lines = []
        for name, model in self._case.models.items():
            spec = model.spec.get(name, model.spec) if isinstance(model.spec, dict) else model.spec
            lines.append(
                f"{name}: {str(spec or 'a traced function').strip() if isinstance(model, Formula) else 'a black box'}"
            )
        return lines + [dependence_words(statement.spec) for statement in self.dependence]

    def __repr__(self) -> str:
        return "\n".join([*self._lines(), text_table(INPUT_COLUMNS, folded_rows(self._rows(), column=1, width=64))])

    def _repr_html_(self) -> str:
        return html_table(INPUT_COLUMNS, self._rows(), self._lines())


Stated: TypeAlias = Problem | Operand
"""What a method takes: a problem, or an expression or an input in its place."""
INPUT_COLUMNS = ("input", "what is known", "unit", "description")


def from_description(description: Mapping[str, Any]) -> Problem:
    """The problem that a saved document describes. Only formulas are read, so no code runs."""
    specs, inputs = description["inputs"], {}
    # Proofs and samples go by the order of the inputs, and other tools may sort the keys of a JSON object.
    for name in dict.fromkeys([*description.get("input_order", ()), *specs]):
        with located(f"input {shown(name)}"):
            inputs[name] = from_spec(specs[name])
    labels = {key: description[key] for key in ("outputs", "units", "descriptions")}
    return Problem(as_stored(description["model"]), inputs, description["dependence"], **labels)


def as_problem(stated: Stated) -> Problem:
    """A problem as it is, or the problem of an expression, which states nothing about dependence."""
    if isinstance(stated, Operand):
        return Problem(stated)
    if not isinstance(stated, Problem):
        raise EvidenceError(f"expected an ev.Problem(model, inputs) or arithmetic on inputs, not {shown(stated)}")
    return stated


def case_of(problem: Stated) -> Case:
    """The inside of a problem. This and `problem_of` are the only way between the two forms."""
    return as_problem(problem)._case  # noqa: SLF001


def problem_of(case: Case) -> Problem:
    """A case in its public form."""
    problem = Problem.__new__(Problem)
    problem._case = case  # noqa: SLF001
    return problem


def prepared(problem: Stated, executor: Any = None, progress: Progress | None = None, *, symbols: bool = False) -> Case:
    """The case of a problem with one output, checked for a method and set to run where the method was told to."""
    case = case_of(problem)
    model, workers, progress = case.model, as_executor(executor) or case.executor, progress or case.progress
    for name, value in case.inputs.items():
        if isinstance(value, Focal) and not symbols:
            with located(f"input {name!r}"):
                value.require_numbers()
    if isinstance(model, BlackBox):
        model = replace(model, executor=workers or model.executor, progress=progress)
    return replace(case, models={case.outputs[0]: model}, progress=progress, executor=workers)


def _labels(given: Mapping[str, str] | None, what: str, known: list[str]) -> Mapping[str, str]:
    if not isinstance(given or {}, Mapping):
        raise EvidenceError(f"{what} must be a dict by input or output, not {shown(given)}")
    for name in (name for name in given or {} if name not in known):
        raise EvidenceError(f"{what}: {shown(name)} is not an input or output. {suggest(name, known)}")
    return MappingProxyType({name: str(text) for name, text in (given or {}).items()})


def check_input_count(count: int) -> None:
    if count > MOST_INPUTS:
        raise EvidenceError(
            f"{count:,} inputs are past the limit of {MOST_INPUTS:,}. Solve parts of the model that share no input as "
            "problems of their own, and give their results as inputs; or write fixed numbers into the model"
        )


def _read_inputs(inputs: Mapping[str, Any] | None) -> dict[str, Input]:
    if not isinstance(inputs, Mapping) or not inputs:
        raise EvidenceError(f"the inputs must be a dict from names to inputs, not {shown(inputs)}")
    check_input_count(len(inputs))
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
