"""Results as versioned JSON."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from evidence.analysis.compare import FORMAT, SAMPLING, start
from evidence.analysis.comparison import Comparison, bounds_data, envelope_data
from evidence.core.bounds import GUARANTEES
from evidence.core.errors import EvidenceError, EvidenceWarning, listed, located, shown
from evidence.core.grid import Grid
from evidence.core.guard import guarded
from evidence.core.numbers import exact
from evidence.core.randomset import Tail, sliced
from evidence.core.storage import PathLike, read_document, to_json, well_formed, write_text
from evidence.core.version import __version__
from evidence.inputs.evidence.convert import from_random_set
from evidence.inputs.evidence.focal import Focal
from evidence.methods.hybrid import Hybrid
from evidence.methods.independent import independent
from evidence.methods.parametric import LOOP_SETTINGS
from evidence.problem.problem import Problem, from_description
from evidence.results.result import Result

_MOST_ELEMENTS = 20_000
_LONG_LIST = 1000
"""From this length, a list is much quicker to read as an array."""
_BESIDE_STEP = 1e-12
"""Slices end this far outside each stored level, so that rounding does not join one to the next step."""
_QUANTILES = (0.05, 0.5, 0.95)


def combined_document(comparisons: list[Comparison]) -> dict[str, Any]:
    """The first output's document, with all of them under "outputs" if there are several."""
    documents = {each.document["output"]: each.document for each in comparisons}
    return {**comparisons[0].document, **({"outputs": documents} if len(documents) > 1 else {})}


def _result_document(result: Result) -> dict[str, Any]:
    envelope, description = envelope_data(*result.envelope()), result.case.description()
    document = {
        "format": FORMAT,
        "kind": "result",
        "version": __version__,
        "output": result.problem.outputs[0],
        "method": result.method,
        "label": result.label,
        "settings": result.settings,
        "problem": description,
        "notes": result.notes,
        "envelope": envelope,
        "quantiles": [{"probability": p} | bounds_data(result.quantile(p)) for p in _QUANTILES],
    }
    if not _restorable(description, result.method):
        elements = result.to_input(_MOST_ELEMENTS)
        document["elements"] = {
            "lower": elements.lower,
            "upper": elements.upper,
            "weights": elements.masses.weights,
        }
    return document


@guarded
def save(result: Result | Comparison, path: PathLike) -> None:
    """Write a result or a comparison, with its problem, settings, seed and the library's version.

    Args:
        result: What a method or `compare` returned.
        path: The JSON file. It is written whole or not at all.

    Example:
        >>> import evidence as ev
        >>> ev.save(ev.independent(ev.Problem("2 * x", {"x": ev.interval(1, 2)})), "result.json")
        >>> ev.load("result.json").method
        'independent'
    """
    if not isinstance(result, Result | Comparison):
        raise EvidenceError(f"expected a result or a comparison to save, not {shown(result)}")
    write_text(path, to_json(_result_document(result) if isinstance(result, Result) else result.document) + "\n")


def _restorable(description: Mapping[str, Any], method: str) -> bool:
    """Whether the file alone states the problem, with no code to run."""
    model = description["model"]
    formula = isinstance(model, str) or (isinstance(model, dict) and "black_box" not in model)
    return formula and None not in description["inputs"].values() and method != "rafu"


def _check_settings(method: str, settings: Mapping[str, Any]) -> None:
    """With a default in place of a lost setting, a sampled result would load with other numbers than it had."""
    is_hybrid = method.startswith("hybrid")
    if is_hybrid or method in ("monte_carlo", "parametric") or "samples" in settings:
        for key in LOOP_SETTINGS if method == "parametric" else (*SAMPLING, *["levels"] * is_hybrid):
            if key not in settings or (key == "seed" and settings[key] is None):
                raise KeyError(key)


def _recomputed(problem: Problem, method: str, settings: Mapping[str, Any]) -> Result:
    if method.startswith("hybrid"):
        whole = start(problem, "hybrid", settings, lazily=True)[0]
        assert isinstance(whole, Hybrid)
        summaries: dict[str, Callable[[], Result]] = {
            "hybrid": lambda: whole,
            "hybrid_average": whole.average,
            "hybrid_mean": whole.mean_fuzzy,
            "hybrid_cut": lambda: whole.cut(settings["alpha"]),
            "hybrid_guyonnet": lambda: whole.guyonnet(settings["level"]),
        }
        return summaries[method]()
    if method == "parametric":
        return start(problem, method, settings)[0]
    # The other methods changed the problem and then ran one of these three.
    own = (
        "monte_carlo" if "samples" in settings else "dependence_free" if method == "dependence_free" else "independent"
    )
    return start(problem, own, settings)[0]


def _from_elements(elements: Focal, document: Mapping[str, Any], entry: Mapping[str, Any]) -> Result:
    elements.widened, elements.proved = True, entry["envelope"]["guarantee"] != "estimate"
    elements.notes = ("Loaded from a file that cannot state its model, so answers come from the saved focal elements.",)
    name, units = document["output"], document["problem"]["units"]
    return independent(
        Problem({name: "saved"}, {"saved": elements}, units={name: units[name]} if name in units else None)
    )


def _stored_elements(entry: Mapping[str, Any]) -> Focal:
    if "elements" in entry:
        stored = entry["elements"]
        lower, upper = (np.array([exact(end) for end in stored[key]], object) for key in ("lower", "upper"))
        return Focal.of(zip(lower, upper, map(Fraction, stored["weights"]), strict=True))
    x, lower, upper = (np.array(entry["envelope"][key], float) for key in ("thresholds", "lower", "upper"))
    left = Tail(np.append(-np.inf, x), np.append(np.maximum.accumulate(upper), 1))
    right = Tail(np.append(-np.inf, -x[::-1]), np.append(np.maximum.accumulate(1 - lower[::-1]), 1))
    grid = Grid.of_levels(np.concatenate([upper + _BESIDE_STEP, lower - _BESIDE_STEP]))
    return from_random_set(sliced(left, right, grid), grid)


def _with_arrays(spec: Any, key: str = "") -> Any:
    """Long lists of elements or observations as arrays of floats, which the constructors read at once."""
    if isinstance(spec, dict):
        return {name: _with_arrays(value, name) for name, value in spec.items()}
    if not isinstance(spec, list):
        return spec
    if key in ("focal", "elements", "data", "values") and len(spec) > _LONG_LIST:
        with suppress(ValueError, TypeError, OverflowError):  # a fraction such as "1/3" needs the exact way
            array = np.array(spec, float)
            if np.abs(array[np.isfinite(array)]).max() < 2**53:  # so does a whole number that is no float
                return array
    return list(map(_with_arrays, spec))


def _problem(document: Mapping[str, Any]) -> Problem:
    """The stored problem, with the notes that its inputs had, such as what was left out of a table."""
    stated = document["problem"]
    problem = from_description({**stated, "inputs": _with_arrays(stated["inputs"])})[document["output"]]
    for name, value in problem.inputs.items():
        own = (note.removeprefix(f"{name}: ") for note in document["notes"] if note.startswith(f"{name}: "))
        value.notes = tuple(dict.fromkeys([*own, *value.notes]))
    return problem


def _results(document: Mapping[str, Any]) -> dict[str, Result]:
    results, problem = {}, cache(partial(_problem, document))
    for method, entry in _entries(document).items():
        if _restorable(document["problem"], method):
            # The user saw these when the problem was first stated.
            with warnings.catch_warnings(action="ignore", category=EvidenceWarning):
                result = _recomputed(problem(), method, entry["settings"])
        else:
            result = _from_elements(_stored_elements(entry), document, entry)
        result.method, result.label, result.saved = method, str(entry["label"]), document
        results[method] = result
    return results


def _entries(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """What is stored of each method."""
    entries = {document["method"]: document} if document["kind"] == "result" else document["methods"]
    for method, entry in entries.items():
        if _restorable(document["problem"], method):
            _check_settings(method, entry["settings"])
    return entries


def _check_numbers(entry: Mapping[str, Any]) -> None:
    envelope = entry["envelope"]
    columns = [list(map(float, envelope[key])) for key in ("thresholds", "lower", "upper")]
    if len(set(map(len, columns))) > 1 or np.isnan(columns).any():
        raise ValueError("an envelope has columns of different lengths, or holds NaN")
    for bounds in (envelope, *entry.get("cdf", ()), *entry["quantiles"]):
        if bounds["guarantee"] not in GUARANTEES:
            raise ValueError(f"the guarantee {shown(bounds['guarantee'])} is not one of {listed(GUARANTEES)}")


def _as_stored(document: Mapping[str, Any]) -> Comparison:
    """The stored numbers alone. A single result is laid out as a comparison of one method."""
    entries = _entries(document)
    if document["kind"] == "result":
        entry = {**document, "cdf": [], "sampled": "samples" in document["settings"]}
        asked = {"thresholds": [], "quantiles": [each["probability"] for each in document["quantiles"]]}
        document = {**document, **asked, "methods": {document["method"]: entry}, "skipped": {}, "decisions": []}
    for entry in entries.values():
        _check_numbers(entry)
    if not isinstance(document["problem"]["units"], dict) or not isinstance(document["output"], str):
        raise TypeError("its output has no name or no units")
    comparison = Comparison(document, {})
    comparison.text()  # shows up any other damage now
    return comparison


def _comparison(document: Mapping[str, Any]) -> Comparison:
    return replace(_as_stored(document), results=_results(document))


def stored(path: PathLike) -> list[Comparison]:
    """The numbers in a saved file, output by output. Nothing is computed, so the comparisons have no `results`."""
    with located(str(path)), well_formed("result"):
        document = read_document(path, ("result", "comparison"), FORMAT)
        return [_as_stored(each) for each in (document.get("outputs") or {"": document}).values()]


def restored(path: PathLike) -> Result | Comparison | dict[str, Comparison]:
    with located(str(path)), well_formed("result"):
        document = read_document(path, ("result", "comparison"), FORMAT)
        if document["kind"] == "result":
            return _results(document)[document["method"]]
        if "outputs" in document:
            return {name: _comparison(each) for name, each in document["outputs"].items()}
        return _comparison(document)


if TYPE_CHECKING:

    class Loaded(Result, Comparison, dict[str, Comparison]):  # type: ignore[misc]
        """To a type checker, whichever of the three the user takes it for. A union would need their names to narrow."""

else:
    Loaded = Result | Comparison | dict[str, Comparison]


@guarded
def load(path: PathLike) -> Loaded:
    """A saved result or comparison; for several outputs, a dict of comparisons by output.

    The stored numbers are in `result.saved` or `comparison.to_dict()`. New questions are computed from the stored
    problem, settings and seed, or, if the model was code, from stored focal elements. No code is ever run.

    Args:
        path: A file that `save` or `evidence run --save` wrote.

    Example:
        >>> import evidence as ev
        >>> ev.save(ev.independent(ev.Problem("2 * x", {"x": ev.interval(1, 2)})), "result.json")
        >>> ev.load("result.json").quantile(0.5)
        [2, 4] (exact)
    """
    return cast(Loaded, restored(path))
