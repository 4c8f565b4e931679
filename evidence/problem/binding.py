"""Joining what the user gave as a model to the inputs: one Model for each output."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from evidence.core.errors import EvidenceError, listed, located, shown, suggest
from evidence.formulas.functions import substituted
from evidence.formulas.node import Node, constant, variable
from evidence.formulas.parser import parse
from evidence.formulas.tokens import StoredText
from evidence.formulas.trace import trace
from evidence.formulas.writing import to_text
from evidence.inputs.base import Input
from evidence.problem.case import is_number
from evidence.ranges.formula import Formula
from evidence.ranges.model import Model
from evidence.simulators.blackbox import BlackBox
from evidence.simulators.declared import Declared, arguments_of, black_box
from evidence.simulators.spent_runs import SpentRuns

DEFAULT_OUTPUT = "Y"
Bound = tuple[dict[str, Model], set[str]]
"""The models by output, and the inputs that they mention."""


def _leaves(inputs: Mapping[str, Input]) -> dict[str, Node]:
    # A fixed number becomes a constant, so that x ** n is a whole power and n is not a repeated variable.
    return {n: constant(Fraction(x.support.lo)) if is_number(x) else variable(n) for n, x in inputs.items()}


def _formula(root: Node, inputs: Mapping[str, Input], spec: Any) -> Formula:
    formula = Formula.on(root, {name: inputs[name].support for name in root.uses})
    formula.spec = spec
    return formula


def _formulas(text: str, inputs: Mapping[str, Input], outputs: Sequence[str]) -> Bound:
    parsed = parse(text, _leaves(inputs))
    last = next((name for name, node in reversed(list(parsed.steps.items())) if node is parsed.result), None)
    roots = {outputs[0] if outputs else last or DEFAULT_OUTPUT: parsed.result}
    if len(outputs) > 1 or (outputs and (last or outputs[0] in parsed.steps)):
        for name in outputs:
            if name not in parsed.steps:
                raise EvidenceError(f"the output {name!r} is not a named step. {suggest(name, parsed.steps)}")
        roots = {name: parsed.steps[name] for name in outputs}
    return {name: _formula(root, inputs, text) for name, root in roots.items()}, set(parsed.used)


def _from_texts(texts: Mapping[Any, Any], inputs: Mapping[str, Input]) -> Bound:
    models, used = {}, set[str]()
    for name, text in texts.items():
        if not isinstance(text, str):
            raise EvidenceError(f"the formula for {shown(name)} must be text or an expression, not {shown(text)}")
        with located(str(name)):
            found, mentioned = _formulas(text, inputs, ())
        models[str(name)], used = next(iter(found.values())), used | mentioned
        models[str(name)].spec = {str(name): text}
    return models, used


def _reads_as(text: str, root: Node, leaves: Mapping[str, Node]) -> bool:
    """Text has limits of length and of spelling that a function has not. Without text, a model is saved as code is."""
    try:
        return parse(text, leaves).result == root
    except EvidenceError:
        return False


def _traced(function: Any, inputs: Mapping[str, Input], outputs: Sequence[str]) -> Bound | None:
    found = trace(function, {name: inputs[name].cut for name in arguments_of(function, list(inputs))})
    if found is None:
        return None
    if "0" in found:  # returned by position
        if len(found) != max(1, len(outputs)):
            raise EvidenceError(f"the function returns {len(found)} values; name each once with outputs=[...]")
        found = dict(zip(outputs or [DEFAULT_OUTPUT], found.values(), strict=True))
    if missing := [name for name in outputs if name not in found]:
        raise EvidenceError(f"the function returns no {listed(missing)}")
    leaves, traced = _leaves(inputs), {str(name): found[name] for name in outputs or found}
    roots = {name: substituted(node, leaves) for name, node in traced.items()}
    texts = {name: to_text(node, inputs) for name, node in traced.items()}
    writable = all(_reads_as(texts[name], root, leaves) for name, root in roots.items())
    models: dict[str, Model] = {}
    for name, root in roots.items():
        with located(name):
            models[name] = _formula(root, inputs, {name: texts[name]} if writable else None)
    return models, {name for node in traced.values() for name in node.uses}


def _black_boxes(declared: Declared, inputs: Mapping[str, Input], outputs: Sequence[str]) -> Bound:
    names = arguments_of(declared.function, list(inputs))
    runner, steady = declared.runner(names, outputs), frozenset(n for n in names if is_number(inputs[n]))
    optimise, spent_runs = declared.search == "optimise", SpentRuns()
    models: dict[str, Model] = {
        name: BlackBox(
            runner,
            column,
            declared.directions(names, outputs, name),
            steady,
            optimise,
            declared.spec,
            spent_runs=spent_runs,
        )
        for column, name in enumerate(outputs or [DEFAULT_OUTPUT])
    }
    return models, set(names)


def as_stored(model: Any) -> Any:
    """The model of a saved document, whose text is read as it was when the document was made."""
    if isinstance(model, Mapping):
        return {name: StoredText(text) if isinstance(text, str) else text for name, text in model.items()}
    return StoredText(model) if isinstance(model, str) else model


def bind(model: Any, inputs: Mapping[str, Input], outputs: Sequence[str]) -> Bound:
    if isinstance(model, str):
        return _formulas(model, inputs, outputs)
    if isinstance(model, Mapping) and model:
        for name in outputs:
            if name not in model:
                raise EvidenceError(f"the output {name!r} has no formula. {suggest(name, map(str, model))}")
        return _from_texts({name: model[name] for name in outputs or model}, inputs)
    if isinstance(model, Declared):
        model = model.on(list(inputs))
        return (model.traceable and _traced(model.traceable, inputs, outputs)) or _black_boxes(model, inputs, outputs)
    if callable(model) and not hasattr(model, "free_symbols"):
        return bind(replace(black_box(model), traceable=model), inputs, outputs)
    raise EvidenceError(
        f"expected a formula as text, arithmetic on inputs, a function, ev.black_box or ev.program, not {shown(model)}"
    )
