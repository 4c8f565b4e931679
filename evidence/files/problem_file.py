"""Problem files in TOML."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evidence.analysis.compare import SAMPLING, SLICING
from evidence.analysis.comparison import Comparison
from evidence.core.errors import EvidenceError, located, shown, suggest
from evidence.core.guard import guarded
from evidence.core.numbers import count
from evidence.core.storage import PathLike, check_format, read_text
from evidence.files.model_section import beside, files_of, is_code, read_model
from evidence.files.saved import restored
from evidence.files.tables.read import read_table
from evidence.inputs.base import Input
from evidence.inputs.recording import call_bound
from evidence.inputs.spec import CONSTRUCTORS, Constructors, folded, from_spec
from evidence.problem.problem import Problem, check_input_count
from evidence.results.result import Result

FORMAT = 1
SETTINGS = ("methods", *SLICING, "exact", "levels", *SAMPLING)
_QUESTIONS = ("thresholds", "quantiles", "requirement", "rafu", "rare_event", "mean", "variance", "expected_shortfall")
_PROBLEM = ("model", "outputs", "units", "descriptions", "inputs", "dependence")
_KEYS = ("format", "title", *_PROBLEM, *_QUESTIONS, *SETTINGS)
_ALIASES = {
    "threshold": "thresholds",
    "quantile": "quantiles",
    "requirements": "requirement",
    "expected_shortfalls": "expected_shortfall",
    "output": "outputs",
    "rare_events": "rare_event",
}
_SLIPS = (
    (r'"[^"]*\\', "In a path write / for each backslash, or put the path in single quotes"),
    (r"^[^=#]*[,;\t][^=]*$", "If this is a table of data, name it in a problem file; 'evidence init' writes one"),
    (r"^[^\"']*[=\[] ?[\d.]+ ?(-|–|to|\.\.) ?[\d.]", "Write a range as two numbers in brackets, such as [65, 75]"),
    (r"= ?(?!true|false|inf|nan)[A-Za-z]", "Text, such as a formula or the name of a file, goes in quotation marks"),
)
"""What a line that is not TOML looks like, and what was probably meant."""
_TYPOGRAPHY = str.maketrans(
    {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "−": "-", "–": "-", "\xa0": " ", "\u200b": None}
)


@dataclass(frozen=True)
class Study:
    """A problem, the questions put to it, and the settings of the methods."""

    title: str
    problem: Problem
    questions: Mapping[str, Any]
    settings: Mapping[str, Any]
    runs_code: bool
    files: tuple[Path, ...]
    """The problem file, and every file that it names."""


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if text != (retyped := text.translate(_TYPOGRAPHY)):  # as a word processor leaves it
            return _parse(retyped)
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        hint = next((f". {words}" for pattern, words in _SLIPS if re.search(pattern, line[:300])), "")
        raise EvidenceError(f"not valid TOML: {error}{f': {shown(line, 70)}' * bool(found)}{hint}") from None


def _constructors(base: Path, files: list[Path]) -> Constructors:
    """They add each file that they read to `files`."""

    def located_file(path: Any) -> Path:
        if not isinstance(path, str):
            raise EvidenceError(f"expected the name of a file, not {shown(path)}")
        files.append(beside(base, path))
        return files[-1]

    def table(path: Any = None, *more: Any, **options: Any) -> Input:
        return read_table(located_file(options.pop("file", path) if not more else [path, *more]), **options)

    def result(*args: Any, **options: Any) -> Input:
        arguments = call_bound(lambda file, size=200, method=None: None, "result", args, options).arguments
        loaded = restored(located_file(arguments["file"]))
        found = loaded.results.get(str(arguments.get("method"))) if isinstance(loaded, Comparison) else loaded
        if not isinstance(found, Result):
            raise EvidenceError(
                'this file holds a comparison; name one of its results, as in method = "dependence_free"'
            )
        return found.to_input(arguments.get("size", 200))

    def value(*args: Any, **options: Any) -> Any:
        return call_bound(lambda number: None, "value", args, options).arguments["number"]

    return {**CONSTRUCTORS, "table": table, "result": result, "value": value}


def _inputs(given: Any, constructors: Constructors) -> tuple[dict[str, Input], dict[str, dict[str, str]]]:
    if not isinstance(given, dict) or not given:
        raise EvidenceError("the file needs a table [inputs] with at least one input")
    check_input_count(len(given))
    inputs = {}
    labels = {"unit": dict[str, str](), "description": dict[str, str]()}
    for name, spec in given.items():
        misplaced = _ALIASES.get(name.casefold(), name.casefold()) in _KEYS and isinstance(spec, list | str | bool)
        misplaced &= name.casefold() not in ("mean", "variance") or isinstance(spec, bool)  # inputs have such names
        if misplaced and not (isinstance(spec, str) and re.fullmatch(r"[-+\d./eE ]+", spec)):
            raise EvidenceError(f"{name!r} stands below [inputs], so it is read as an input; move it above that line")
        with located(f"input {name!r}"):
            if isinstance(spec, dict):
                spec = {"unit" if key == "units" else key: value for key, value in folded(spec).items()}
                for key in labels.keys() & spec.keys():
                    labels[key][name] = str(spec.pop(key))
            inputs[name] = from_spec(spec, constructors)
    return inputs, labels


def _table_of(data: Mapping[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(value := data.get(key, {}), dict):
        raise EvidenceError(f'{key} must be a table by name, as in {key} = {{ Y = "..." }}')
    return value


def read_study(path: PathLike, *, allow_code: bool = False, journal: Path | None = None) -> Study:
    """`journal`, if given, takes the place of the file's."""
    base, files = Path(path).parent, [Path(path), *filter(None, [journal])]
    with located(str(path)):
        data = {_ALIASES.get(key, key): value for key, value in folded(_parse(read_text(path))).items()}
        check_format(count(data.get("format", 1), "format"), FORMAT)
        for key in (key for key in data if key not in _KEYS):
            raise EvidenceError(f"unknown key {key!r}. {suggest(key, _KEYS)}")
        inputs, labels = _inputs(data.get("inputs"), _constructors(base, files))
        if not (given := data.get("model")):
            raise EvidenceError('the file needs a model above [inputs], as in model = "x + y"')
        with located("model"):
            read = read_model(given, base, allow_code, journal)
        files += files_of(given, base)
        problem = Problem(
            read,
            inputs,
            data.get("dependence"),
            outputs=data.get("outputs", ()),
            units=labels["unit"] | _table_of(data, "units"),
            descriptions=labels["description"] | _table_of(data, "descriptions"),
        )
    questions, settings = ({key: data[key] for key in keys if key in data} for keys in (_QUESTIONS, SETTINGS))
    return Study(str(data.get("title", Path(path).stem)), problem, questions, settings, is_code(given), tuple(files))


@guarded
def read_problem(path: PathLike, *, allow_code: bool = False) -> Problem:
    r"""The problem in a TOML file.

    Args:
        path: The file. Paths inside it are relative to it.
        allow_code: Whether a model that is a program or Python code may run. Allow it only for a file that you trust.

    Example:
        >>> import evidence as ev
        >>> from pathlib import Path
        >>> _ = Path("double.toml").write_text('model = "2 * x"\n[inputs]\nx = { interval = [1, 2] }')
        >>> ev.independent(ev.read_problem("double.toml")).quantile(0.5)
        [2, 4] (exact)
    """
    return read_study(path, allow_code=allow_code).problem
