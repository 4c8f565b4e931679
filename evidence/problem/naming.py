"""Giving names to the inputs of expressions, which turns those into formulas."""

from collections.abc import Mapping
from typing import Any

from evidence.core.errors import EvidenceError, listed, shown
from evidence.formulas.tokens import StoredText
from evidence.inputs.expression import Operand
from evidence.inputs.notation import formula_of, inputs_of, numbered


def _expressions(model: Any) -> list[Operand]:
    given = model.values() if isinstance(model, Mapping) else [model]
    return [each for each in given if isinstance(each, Operand)]


def unnamed_inputs(model: Any) -> dict[str, Any] | None:
    """The inputs of a model of expressions as x1, x2 and so on; None for any other model."""
    return numbered(*_expressions(model)) or None


def as_formulas(model: Any, inputs: Mapping[str, Any]) -> Any:
    """The model, with text in place of each expression. `inputs` holds the very objects that those are made of."""
    if not (expressions := _expressions(model)):
        return model
    names: dict[int, list[str]] = {}
    for name, value in inputs.items():
        names.setdefault(id(value), []).append(name)
    for value in inputs_of(*expressions):
        own = names.get(id(value), [])
        if not own:
            raise EvidenceError(
                f"the expression uses {shown(value)}, which is not among the inputs. Name the very object that the "
                "expression was built from; one that looks the same is another quantity"
            )
        if len(own) > 1:
            raise EvidenceError(
                f"{listed(own)} are the same object, which in an expression is one quantity. Give it one name, "
                "or make a separate input for each"
            )

    def written(each: Any) -> Any:
        return StoredText(formula_of(each, inputs)) if isinstance(each, Operand) else each

    return {name: written(each) for name, each in model.items()} if isinstance(model, Mapping) else written(model)
