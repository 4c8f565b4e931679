"""A `fork` or `system` interface as the table [model] of a problem file."""

import os
import posixpath
import re
import shlex
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from evidence.core.errors import EvidenceError, listed
from evidence.files.dakota.syntax import Keyword, described, expanded, texts

_LISTS = ("analysis_components", "link_files", "copy_files")
_FILTERS = ("input_filter", "output_filter")
_FILES = {"parameters_file": "params.in", "results_file": "results.out"}
_CARRIED = (
    "id_interface",
    "fork",
    "system",
    "analysis_drivers",
    *_LISTS,
    *_FILTERS,
    *_FILES,
    "parameters_format",
    "results_format",
    "standard",
    "aprepro",
    "dprepro",
    "labeled",
    "file_tag",
    "verbatim",
    "work_directory",
)
_REFUSED = {
    "batch": "a batch driver takes many points in one file",
    "json": "JSON parameters and results files are not written or read",
    "algebraic_mappings": "AMPL's algebraic mappings add to its results",
    "template_directory": "template_directory is no longer Dakota's; use link_files or copy_files",
    "template_files": "template_files is no longer Dakota's; use link_files or copy_files",
}
# They are known so that `analysis_c` or `file_` is not taken for an abbreviation of something else.
_OTHERS = ("analysis_concurrency", "analysis_servers", "analysis_scheduling", "file_save", "static")
_SHELL_SYNTAX = re.compile(r"[|&;<>()$`*?~\n]|^\s*\w+=")
_MOST_NEIGHBOURS = 40  # a folder with more is hardly the study's own


def _arguments(text: str, own: dict[str, Keyword]) -> list[str]:
    if "system" in own and _SHELL_SYNTAX.search(text):
        raise EvidenceError(f"{text!r} needs a shell, and none is used; put it in a script")
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", ""  # a backslash is part of a Windows path
    try:
        arguments = list(words)
    except ValueError:
        arguments = []
    if not arguments:
        raise EvidenceError(f"{text!r} is empty, or has a quote that is not closed")
    if named := "".join(texts(own.values(), "named")):  # ../driver.py is meant from inside the work directory
        arguments[1:] = [
            posixpath.normpath(f"{named}/{each}") if each.startswith("../") else each for each in arguments[1:]
        ]
    return arguments if "verbatim" in own else [*arguments, "{PARAMETERS}", "{RESULTS}"]


def _file_name(block: Sequence[Keyword], key: str, default: str) -> str:
    name = "".join(texts(block, key)) or default
    path = PurePosixPath(name.replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or ":" in name:
        raise EvidenceError(f"{key} {name!r} lies outside the run's folder, where runs would overwrite each other's")
    return name


def _neighbours(study: Path, exchanged: Sequence[str], notes: list[str]) -> list[str]:
    """What a driver that Dakota ran in the study's own folder may expect to find around it."""
    leftovers = (".", "__pycache__", "LHS_", *exchanged)
    names = sorted(
        name
        for name in os.listdir(study.parent)
        if name != study.name and not name.startswith(leftovers) and not name.endswith((".rst", ".db"))
        if name != f"{study.stem}.toml"
    )
    if len(names) > _MOST_NEIGHBOURS:
        notes.append("each run has a new folder; name the files that the driver needs there in copy_files")
        return []
    if names:
        notes.append(f"each run has a new folder, with copies of {listed(names)}; keep in copy_files what it needs")
    return names


def read_interface(block: Sequence[Keyword], study: Path, notes: list[str]) -> dict[str, Any]:
    """How to run the driver. An interface that cannot be run as Dakota runs it is refused."""
    known = (*_CARRIED, *_REFUSED, *_OTHERS)
    block = [Keyword(expanded(word.name, known) or word.name, word.line, word.values) for word in block]
    own = {word.name: word for word in block}
    for key in (key for key in _REFUSED if key in own):
        raise EvidenceError(_REFUSED[key])
    if "fork" not in own and "system" not in own:
        raise EvidenceError("only a fork or system interface is a program")
    if len(drivers := texts(block, "analysis_drivers")) != 1:
        raise EvidenceError(f"it has {len(drivers)} analysis drivers, not one; call them from one script")
    table: dict[str, Any] = {"dakota_driver": _arguments(drivers[0], own)}
    for key in _FILTERS:
        if key in own:
            table[key] = _arguments(texts(block, key)[0], own)
    files = {key: _file_name(block, key, default) for key, default in _FILES.items()}
    table |= files
    if "aprepro" in own or "dprepro" in own:
        table["aprepro"] = True
    table |= {key: True for key in ("labeled", "file_tag") if key in own}
    lists = {key: texts(block, key) for key in _LISTS}
    if "work_directory" in own:
        notes.append("the work directory is a temporary folder, so a path in the driver that starts with .. is lost")
    else:
        lists["copy_files"] = _neighbours(study, list(files.values()), notes)
    if others := [word for word in block if word.name not in _CARRIED]:
        notes.append(f"settings of the interface (see --workers, folder and on_failure): {described(others)}")
    return table | {key: values for key, values in lists.items() if values}
