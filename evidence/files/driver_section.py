"""The table [model] of a problem file, when it names a driver written for Dakota."""

from pathlib import Path
from typing import Any

from evidence.core.errors import EvidenceError, listed, shown
from evidence.core.numbers import positive
from evidence.simulators.dakota_driver import Driver, Labelled

STEPS = ("input_filter", "dakota_driver", "output_filter")
_TEXTS = ("parameters_file", "results_file")
_FLAGS = ("aprepro", "labeled", "file_tag")
_LISTS = ("analysis_components", "link_files", "copy_files")
KEYS = (*STEPS, "variables", "responses", *_TEXTS, *_FLAGS, *_LISTS, "base", "folder", "timeout")
_HOUR = 3600


def _strings(value: Any, key: str) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(each, str) and "\0" not in each for each in value):
        raise EvidenceError(f"{key} must be a list of texts, not {shown(value)}; no shell is used")
    if key in STEPS and not value:
        raise EvidenceError(f"{key} must name a program")
    return tuple(value)


def _labelled(entry: Any, key: str) -> Labelled:
    if isinstance(entry, str):
        return Labelled(entry, entry)
    forms: list[dict[str, type]] = [{"label": str, "name": str}]
    if key == "variables":
        forms += [{"label": str, "name": str, "integer": bool}, {"label": str, "text": str}]
    if not isinstance(entry, dict) or {name: type(value) for name, value in entry.items()} not in forms:
        tables = " or ".join(f"{{ {listed(form)} }}" for form in forms)
        raise EvidenceError(f"each of {key} is a name, or a table of {tables}, not {shown(entry)}")
    return Labelled(**entry)


def _all_labelled(entries: Any, key: str) -> tuple[Labelled, ...]:
    if not isinstance(entries, list) or not entries:
        raise EvidenceError(f"a Dakota driver needs the list {key}, in the order of its files")
    found = tuple(_labelled(entry, key) for entry in entries)
    names = [each.name for each in found if each.name is not None]
    if len(set(names)) < len(names):
        raise EvidenceError(f"{key} has a name twice")
    return found


def read_driver(options: dict[str, Any], base: Path, folder: Path | None) -> Driver:
    """`base` is the study's folder, and `folder` is where runs are kept."""
    for keys, kind, what in ((_TEXTS, str, "text"), (_FLAGS, bool, "true or false")):
        for key in (key for key in keys if key in options and not isinstance(options[key], kind)):
            raise EvidenceError(f"{key} must be {what}, not {shown(options[key])}")
    steps = {key: _strings(options[key], key) for key in STEPS if key in options}
    settings = {key: options[key] for key in (*_TEXTS, *_FLAGS) if key in options}
    settings |= {key: _strings(options[key], key) for key in _LISTS if key in options}
    return Driver(
        tuple(steps.values()),
        steps["dakota_driver"][0],
        base,
        positive(options.get("timeout", _HOUR), "timeout"),
        folder,
        _all_labelled(options.get("variables"), "variables"),
        _all_labelled(options.get("responses"), "responses"),
        **settings,
    )
