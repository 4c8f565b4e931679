"""The `model` of a problem file: a formula, several, or code that runs only if the user allows it."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from evidence.core.errors import EvidenceError, listed, shown, suggest
from evidence.files import driver_section
from evidence.inputs.spec import folded
from evidence.simulators.declared import Declared, black_box, program
from evidence.simulators.external import FileFunction

_KINDS = ("python", "program", "dakota_driver", "offline")
_SHARED = ("monotone", "search", "journal", "on_failure", "version")
_KEYS = {
    "python": (*_SHARED, "vectorised"),
    "program": (*_SHARED, "timeout", "folder", "output_file"),
    "dakota_driver": (*_SHARED, *driver_section.KEYS),
    "offline": _SHARED,
}
_TEXTS = ("python", "journal", "folder", "output_file", "base")


def _not_allowed(**inputs: float) -> float:
    raise EvidenceError(
        "the model is code, which runs only if you allow it: add --allow-code (in Python, allow_code=True) "
        "if you trust this file"
    )


def _elsewhere(**inputs: float) -> float:
    raise EvidenceError("this model is run elsewhere; use 'evidence plan' and then 'evidence collect'")


def _function(reference: str, base: Path) -> FileFunction:
    name, _, function = reference.rpartition(":")
    if not name or not function.isidentifier():
        raise EvidenceError(f'python names a file and a function in it, as in "model.py:flood", not {shown(reference)}')
    return FileFunction(beside(base, name).absolute(), function)


def beside(base: Path, name: str) -> Path:
    """A path in a problem file, which may have been typed on Windows."""
    if "\0" in name or len(name) > 2000:
        raise EvidenceError(f"{shown(name)} is not a path")
    return base / name.replace("\\", "/")


def is_code(given: Any) -> bool:
    return isinstance(given, dict) and any(str(key).casefold() in _KINDS for key in given)


def files_of(given: Any, base: Path) -> list[Path]:
    """The files that a model names, once it has been read: its code, its journal, and a program's arguments."""
    options = folded(given) if is_code(given) else {}
    named = [options.get("python", "").rpartition(":")[0], options.get("journal", "")]
    arguments = [base / str(each) for each in options.get("program", ())]
    for key in (*driver_section.STEPS, "link_files", "copy_files"):
        arguments += [beside(base, options.get("base", ".")) / each for each in options.get(key, ())]
    return [beside(base, name) for name in named if name] + list(filter(os.path.isfile, arguments))


def read_model(given: Any, base: Path, allow_code: bool, journal: Path | None) -> Any:
    """What `Problem` takes as its model. Without `allow_code`, code is replaced by a function that refuses to run."""
    if isinstance(given, list) and all(isinstance(line, str) for line in given):
        return "\n".join(given)
    if not is_code(given):
        return given
    options = {key.replace("vectorized", "vectorised"): value for key, value in folded(given).items()}
    kind, *others = (key for key in _KINDS if key in options)
    if others:
        raise EvidenceError(f"a model is of one kind, but this one is {listed([kind, *others])}")
    for key, value in options.items():
        if key not in (kind, *_KEYS[kind]):
            raise EvidenceError(f"unknown key {key!r}. {suggest(key, _KEYS[kind])}")
        if key in _TEXTS and not isinstance(value, str):
            raise EvidenceError(f"{key} must be text, not {shown(value)}")
    spec, target = {"black_box": dict(options)}, options.pop(kind)
    plain = not options and journal is None
    options["journal"] = journal or (beside(base, options["journal"]) if "journal" in options else None)
    declared: Declared
    if kind == "program":
        declared = program(target, base=base, **options)
    elif kind == "dakota_driver":
        study = beside(base, options.get("base", ".")).absolute()
        folder = beside(base, options["folder"]).absolute() if "folder" in options else None
        driver = driver_section.read_driver({kind: target, **options}, study, folder)
        options = {"search": "corners", **{key: options[key] for key in _SHARED if key in options}}
        declared = black_box(driver, **options)
    elif kind == "python":
        function = _function(target, base)
        if allow_code and plain:  # with nothing declared it may turn out to be a formula
            return Declared(function, {}, "optimise", False, False, None, None, spec, function.load())
        declared = black_box(function, **options)
    else:
        declared = black_box(_elsewhere, **{"search": "corners", **options, "journal": None})
    if kind != "offline" and not allow_code:
        declared = replace(declared, function=_not_allowed, journal=None)
    return replace(declared, spec=spec)
