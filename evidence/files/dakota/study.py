"""Reading a Dakota study: its blocks are chosen, and each is carried into the parts of a problem file."""

import os
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from evidence.core.errors import EvidenceError, listed, located
from evidence.core.storage import PathLike, read_text
from evidence.files.dakota import correlation
from evidence.files.dakota.imported import DakotaVariable, Imported
from evidence.files.dakota.interface import read_interface
from evidence.files.dakota.kinds import MATRIX, groups
from evidence.files.dakota.nesting import inserted
from evidence.files.dakota.pointers import Blocks, KeywordBlock, NestingLevel, choices, levels_of, pointed, split
from evidence.files.dakota.responses import read_levels, response_labels
from evidence.files.dakota.syntax import described, find, keywords, texts
from evidence.files.dakota.variables import in_order, read_variables

_ONLY_STRUCTURE = ("id_model", "single", "simulation", "variables_pointer", "interface_pointer", "responses_pointer")


def _variables(levels: Sequence[NestingLevel], notes: list[str]) -> list[DakotaVariable]:
    """The variables of the innermost study, with what the outer ones pass down."""
    variables = read_variables(levels[0].variables.words, notes)
    for outer, inner in pairwise(levels):
        if any(word.name == MATRIX for word in groups(outer.variables.words)[1]):
            raise EvidenceError(f"the outer {outer.variables} has correlations; --block chooses a study inside it")
        variables = inserted((outer, inner), variables, read_variables(inner.variables.words, notes), notes)
        notes.append(f"the outer {outer.method} and its responses; the outputs are those of the {inner.method}")
    return variables


def _add_inputs(variables: Sequence[DakotaVariable], result: Imported) -> list[str]:
    """The name of each variable's input. A string variable has none."""
    names, held = [], []
    for each in variables:
        names.append("" if each.kind.domain == "string" else result.name(each.label))
        if names[-1]:
            result.inputs[names[-1]] = each.spec
        if each.spec is None:
            result.left_out.append(f"line {each.line}: {each.label}, since its values are strings")
        elif not each.varies:
            held.append(f"{each.label} = {each.spec}")
    if held:
        result.left_out.append(f"design and state variables are held at their initial values: {listed(held, 60)}")
    return names


def _add_settings(level: NestingLevel, named: Sequence[tuple[str, DakotaVariable]], result: Imported) -> None:
    """What a variables block says besides its variables."""
    others = [word for word in groups(level.variables.words)[1] if word.name != "id_variables"]
    matrices = [word for word in others if word.name == MATRIX]
    if len(matrices) > 1:
        raise EvidenceError(f"line {matrices[1].line}: {MATRIX} is given twice")
    for matrix in matrices:
        aleatory = [(name, each) for name, each in named if each.kind.role == "aleatory"]
        with located(f"line {matrix.line}, {MATRIX}"):
            result.dependence = correlation.statements(matrix, aleatory, level.method.words, result.left_out)
    if rest := [word for word in others if word.name != MATRIX]:
        result.left_out.append(f"{described(rest)}: here every uncertain variable varies, and no other")


def _variable_entry(name: str, variable: DakotaVariable) -> Any:
    if variable.spec is None:
        raise EvidenceError(f"the driver needs {variable.label}, an uncertain string")
    if variable.kind.domain == "string":
        return {"label": variable.label, "text": variable.spec}
    if variable.kind.domain == "integer":
        return {"label": variable.label, "name": name, "integer": True}
    return name if name == variable.label else {"label": variable.label, "name": name}


def _driver(
    blocks: Blocks, level: NestingLevel, named: Sequence[tuple[str, DakotaVariable]], path: Path, notes: list[str]
) -> dict[str, Any]:
    simulation = level.models[-1]
    if find(simulation.words, "surrogate"):
        raise EvidenceError("the model is a surrogate with no simulation behind it")
    if find(pointed(blocks, "responses", simulation).words, "metadata"):
        raise EvidenceError("the driver returns metadata among its results")
    if len(level.models) > 1 and (block := pointed(blocks, "variables", simulation)) is not level.variables:
        theirs = read_variables(block.words, [])
        if [theirs[i].label for i in in_order(theirs)] != [each.label for _, each in named]:
            raise EvidenceError("the simulation behind the surrogate has other variables")
    entries = [_variable_entry(*each) for each in named]
    return read_interface(pointed(blocks, "interface", simulation).words, path, notes) | {"variables": entries}


def _note_unused(
    blocks: Blocks, levels: Sequence[NestingLevel], used: Sequence[KeywordBlock], notes: list[str]
) -> None:
    models = [model for level in levels for model in level.models]
    used = [*used, *models, *(block for level in levels for block in (level.method, level.variables))]
    for block in (*models, *blocks["environment"], *blocks["strategy"]):
        if words := [word for word in block.words if word.name not in _ONLY_STRUCTURE]:
            notes.append(f"the {block}: {described(words)}")
    if len(levels[-1].models) > 1:
        notes.append(f"the surrogate {levels[-1].models[0]} is replaced by the {levels[-1].models[-1]} behind it")
    names = ("method", "model", "variables", "interface", "responses")
    if unused := [block for name in names for block in blocks[name] if block not in used]:
        notes.append(
            f"the blocks {listed(unused, 30)}. The inputs are the {levels[-1].variables}; "
            f"--block chooses among {listed(choices(blocks), 30)}"
        )
    for name in names[1:]:
        if sum(not block.id for block in blocks[name]) > 1:
            notes.append(
                f"several {name} blocks have no id. With no pointer the last is taken, as Dakota's manual says; "
                "Dakota 6.24 itself warns and takes the first, so give them ids"
            )
    for control in texts(models[-1].words, "solution_level_control"):
        notes.append(f"the levels of fidelity; set {control} to the one that you mean, since it is held at one value")


def read_dakota(
    path: PathLike, block: str | None = None, *, driver: bool = True, folder: Path | None = None
) -> Imported:
    """The study that starts at `block`, or else the one that Dakota would run.

    With `driver`, its interface becomes the model, for a problem file in `folder`.
    """
    result, study = Imported(), Path(path)
    notes = result.left_out
    with located(str(path)):
        blocks = split(keywords(read_text(path)))
        levels = levels_of(blocks, block)
        level, variables = levels[-1], _variables(levels, notes)
        if not any(isinstance(each.spec, dict) for each in variables):
            others = f"; --block chooses among {listed(choices(blocks), 30)}" * (len(blocks["variables"]) > 1)
            raise EvidenceError(f"there is no uncertain variable with numbers for values to import{others}")
        names = _add_inputs(variables, result)
        named = [(names[i], variables[i]) for i in in_order(variables)]
        _add_settings(level, named, result)
        interface, responses = (pointed(blocks, name, level.models[-1]) for name in ("interface", "responses"))
        labels = response_labels(responses.words, notes)
        for label in labels:
            result.outputs.append(result.name(label))
        read_levels(level.method.words, result)
        _note_unused(blocks, levels, [interface, responses], notes)
    reason = "the model is given"
    if driver and interface.words:
        try:
            result.driver = _driver(blocks, level, named, study, notes)
        except EvidenceError as error:
            reason = str(error)
    if result.driver:
        pairs = zip(labels, result.outputs, strict=True)
        result.driver["responses"] = [
            name if name == label else {"label": label, "name": name} for label, name in pairs
        ]
        if folder is not None and folder.resolve() != study.parent.resolve():
            result.driver["base"] = Path(os.path.relpath(study.parent.resolve(), folder.resolve())).as_posix()
    elif interface.words:
        notes.append(f"the interface ({described(interface.words)}): {reason}")
    return result
