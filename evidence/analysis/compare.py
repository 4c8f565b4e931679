"""Running every method on one problem."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np

from evidence.analysis.audit import answers_at, read_thresholds
from evidence.analysis.comparison import Comparison, bounds_data, decision_data, envelope_data, shows_slack
from evidence.analysis.decision import Requirement, decision, read_requirement, sharing_bounds
from evidence.analysis.envelopes import Answers, audits, pictures, tightened
from evidence.analysis.summaries import Summaries, entries
from evidence.core.errors import EvidenceError, UnsuitedError, one_of
from evidence.core.events import Event, at_most
from evidence.core.guard import guarded
from evidence.core.numbers import proportion
from evidence.core.progress import Progress
from evidence.core.storage import jsonable
from evidence.core.version import __version__
from evidence.inputs.masks import unmasked
from evidence.methods.dependence_free import dependence_free
from evidence.methods.hybrid import hybrid
from evidence.methods.independent import independent
from evidence.methods.monte_carlo import monte_carlo
from evidence.methods.parametric import LOOP_SETTINGS, parametric
from evidence.methods.separate import epistemic_independence, separate
from evidence.problem.problem import Problem, Stated, case_of, prepared, problem_of
from evidence.results.budgeted import Budgeted, runs_setting, spend_on
from evidence.results.discretised import Discretised
from evidence.results.result import Result
from evidence.sampling.designs import settled_seed

FORMAT = 1
USUAL = ("independent", "dependence_free", "monte_carlo", "hybrid")
METHODS = (*USUAL, "separate", "epistemic_independence", "parametric")
SAMPLED = ("monte_carlo", "hybrid", "parametric")
SLICING = ("n", "tol", "rtol", "time_limit", "runs")
"""The settings that the bounding methods take, besides "exact"."""
SAMPLING = ("samples", "seed", "design", "confidence", "iman_conover")
"""The settings that Monte Carlo and the hybrid method take."""
_AUDITED = ("hybrid_average", "hybrid_guyonnet", "epistemic_independence", "parametric")


def start(problem: Problem, method: str, settings: Mapping[str, Any], *, lazily: bool = False) -> list[Result]:
    """The results of one method, with the settings that apply to it. `lazily` leaves out what runs the model."""
    slicing = {key: settings.get(key) for key in SLICING}
    sampling = {key: settings[key] for key in SAMPLING if key in settings}
    budgeted = runs_setting(case_of(problem), slicing["runs"])
    if budgeted and method in SAMPLED and settings.get("samples") is None:
        raise UnsuitedError("its runs would come on top of the budget of runs; set samples to allow them")
    if method == "hybrid":
        fuzzy = hybrid(problem, levels=settings.get("levels"), **sampling)
        return [fuzzy] if lazily else [fuzzy.average(), fuzzy.guyonnet()]
    if method == "monte_carlo":
        return [monte_carlo(problem, **sampling)]
    if method == "parametric":
        return [parametric(problem, **{key: sampling[key] for key in LOOP_SETTINGS if key in sampling})]
    sliced: dict[str, Callable[..., Result]] = {
        each.__name__: each for each in (independent, dependence_free, separate, epistemic_independence)
    }
    return [sliced[method](problem, exact=settings.get("exact", False), **slicing)]


def _round_thresholds(low: float, high: float) -> list[float]:
    """Three to six round numbers inside a range."""
    size = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(size * k for k in (1, 2, 5, 10) if (high - low) / (size * k) <= 6)
    return [float(f"{k * step:.12g}") + 0.0 for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _rows(
    results: Mapping[str, Result], thresholds: list[float], quantiles: list[float], *, chosen_by_us: bool
) -> dict[str, Answers]:
    """Each method's answers. The dependence-free ones come first, since they also hold under independence."""
    rows = {}
    for name in sorted(results, key=lambda name: name != "dependence_free"):
        result = results[name]
        if chosen_by_us and isinstance(result, Discretised):
            cdf, values = result.lightly(thresholds, quantiles)
            rows[name] = Answers(dict(zip(thresholds, cdf, strict=True)), dict(zip(quantiles, values, strict=True)))
        else:
            rows[name] = Answers(answers_at(result, thresholds), {p: result.quantile(p) for p in quantiles})
    return rows


def _method_data(
    result: Result, row: Answers, thresholds: list[float], quantiles: list[float], summaries: Summaries
) -> dict[str, Any]:
    slack = shows_slack(result)
    return {
        "label": result.label,
        "sampled": not isinstance(result, Discretised),
        "settings": result.settings,
        "cdf": [{"threshold": t} | bounds_data(row.cdf[t], slack=slack) for t in thresholds],
        "quantiles": [{"probability": p} | bounds_data(row.quantiles[p], slack=slack) for p in quantiles],
        **summaries.answers(result, slack=slack),
    } | ({"undefined_mass": result.undefined_mass} if isinstance(result, Discretised) else {})


@guarded
def compare(
    problem: Stated,
    thresholds: Any = None,
    quantiles: Any = None,
    *,
    requirement: Any = None,
    mean: bool = False,
    variance: bool = False,
    expected_shortfall: Any = None,
    methods: Sequence[str] = USUAL,
    n: Any = None,
    tol: float | None = None,
    rtol: float | None = None,
    time_limit: float | None = None,
    runs: int | None = None,
    exact: bool = False,
    samples: int | None = None,
    levels: int | None = None,
    seed: int | None = 0,
    design: str = "plain",
    confidence: float = 0.95,
    iman_conover: bool | None = None,
    executor: Any = None,
    progress: Progress | None = None,
    _table_known: Callable[[Comparison], None] | None = None,
) -> Comparison:
    """Every method at the same thresholds and quantiles, with an audit of the hybrid summaries.

    Each option goes to the methods that take it. A method that cannot take the problem is listed in `skipped`, and the
    others are still given.

    Args:
        problem: A problem, or arithmetic on inputs.
        thresholds: The values x at which to bound P(output ≤ x).
        quantiles: The levels of the quantiles to bound. With neither, 0.95 and some round thresholds.
        requirement: One, or a list, as for `decide`.
        mean: Whether to bound the mean.
        variance: Whether to bound the variance.
        expected_shortfall: Levels, or tables such as {"p": 0.025, "tail": "lower"}.
        methods: Names of methods. Besides the default four: "separate", "epistemic_independence" and "parametric".
        n: As in `independent`.
        tol: Likewise.
        rtol: Likewise.
        time_limit: Likewise.
        runs: Likewise. Sampled methods are then skipped unless `samples` is given.
        exact: As in `independent`.
        samples: As in `monte_carlo`.
        levels: As in `hybrid`.
        seed: As in `monte_carlo`, but 0 by default.
        design: As in `monte_carlo`.
        confidence: Likewise.
        iman_conover: Likewise.
        executor: An executor or a Dask client, as in `independent`.
        progress: A function of (task, done, total).

    Example:
        >>> import evidence as ev
        >>> x = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
        >>> problem = ev.Problem("total = a + b", {"a": x, "b": x})
        >>> comparison = ev.compare(problem, [2], requirement="P(total > 2) <= 0.25", samples=100)
        >>> comparison.decisions[0].verdict
        'met under every dependence'
        >>> comparison.results["dependence_free"].cdf(2)
        [0.8, 1] (exact)
    """
    problem = problem_of(prepared(problem, executor, progress))
    settings = {
        "n": n,
        "tol": tol,
        "rtol": rtol,
        "time_limit": time_limit,
        "exact": exact,
        "samples": samples,
        "levels": levels,
    }
    settings |= {
        "seed": settled_seed(seed),
        "design": design,
        "confidence": confidence,
        "iman_conover": iman_conover,
    } | ({} if runs is None else {"runs": runs})
    requirements = [read_requirement(each, problem.outputs) for each in as_list(requirement)]
    asked = [] if thresholds is None else read_thresholds(thresholds)
    levels_asked = [0.95] * (thresholds is None) if quantiles is None else read_quantiles(quantiles)
    summaries = Summaries.read(mean, variance, expected_shortfall)
    results, skipped = started(problem, settings | {"methods": methods})
    spend_on(aims_of(results, thresholds, quantiles, requirements))
    results = sharing_bounds(results)
    chosen_by_us = thresholds is None and quantiles is None
    asked = _round_thresholds(*next(iter(results.values())).window()) if chosen_by_us else asked
    decisions = tuple(decision(each, results) for each in requirements)  # first, since the table can use their work
    rows = _rows(results, asked, levels_asked, chosen_by_us=chosen_by_us)
    data = {name: _method_data(result, rows[name], asked, levels_asked, summaries) for name, result in results.items()}
    missed: Iterable[str] = (
        note
        for each in data.values()
        for entry in each["cdf"] + each["quantiles"] + entries(each)
        for note in entry.get("notes", ())
    )
    # The double loop says where it found each end, also for the requirements.
    looped = (results["parametric"].probability(each.event) for each in requirements if "parametric" in results)
    missed = chain(missed, (note for bounds in looped for note in bounds.notes))
    document = {
        "format": FORMAT,
        "kind": "comparison",
        "version": __version__,
        "output": problem.outputs[0],
        "thresholds": asked,
        "quantiles": levels_asked,
        "methods": data,
        "skipped": skipped,
        "decisions": [decision_data(each, results) for each in decisions],
        "notes": list(dict.fromkeys([*(note for each in results.values() for note in each.notes), *missed])),
        "settings": settings | {"methods": list(methods)},
        "problem": case_of(problem).description(),
    }
    table = Comparison(jsonable(document), results, {}, decisions)
    if _table_known is not None:
        _table_known(table)
    return _completed(table, rows, requirements, float(confidence))


def _completed(
    table: Comparison, rows: Mapping[str, Answers], requirements: Sequence[Requirement], confidence: float
) -> Comparison:
    """The table with its envelopes and audits."""
    sweeps = pictures(table.results, requirements)
    found = audits(table.results, _AUDITED, sweeps, rows, confidence)
    envelopes = tightened(table.results, sweeps, rows, table.decisions)
    methods = {}
    for name, data in table.document["methods"].items():
        verdicts = {reference: each.to_dict() for (audited, reference), each in found.items() if audited == name}
        more = {"envelope": envelope_data(*envelopes[name])} | ({"audit": verdicts} if verdicts else {})
        methods[name] = data | jsonable(more)
    return replace(table, document={**table.document, "methods": methods}, audits=found)


def aims_of(
    results: Mapping[str, Result], thresholds: Any, quantiles: Any, requirements: Sequence[Requirement]
) -> list[tuple[Budgeted, list[Event | Fraction]]]:
    """The results that have a budget of runs, each with the questions that the user put."""
    asked: list[Event | Fraction] = [each.event for each in requirements]
    asked += [] if thresholds is None else map(at_most, read_thresholds(thresholds))
    asked += [] if quantiles is None else [proportion(p, "a quantile") for p in read_quantiles(quantiles)]
    return [(each, list(dict.fromkeys(asked))) for each in results.values() if isinstance(each, Budgeted)]


def as_list(given: Any) -> list[Any]:
    """A question that may be left out, given once, or given as a list."""
    return given if isinstance(given, list) else [] if given is None else [given]


def read_quantiles(given: Any) -> list[float]:
    values = np.array(unmasked(given, "the quantiles"), object)
    return [float(proportion(p, "a quantile")) for p in values.flat]


def started(
    problem: Problem, settings: Mapping[str, Any], *, lazily: bool = False
) -> tuple[dict[str, Result], dict[str, str]]:
    """The results by method, and the reasons why the other methods cannot take the problem."""
    methods = settings.get("methods", USUAL)
    if not isinstance(methods, list | tuple) or not methods:
        raise EvidenceError(f"methods must be a list with some of {', '.join(METHODS)}")
    results, skipped = dict[str, Result](), {}
    for method in [one_of(each, METHODS, "method") for each in methods]:
        try:
            results |= {result.method: result for result in start(problem, method, settings, lazily=lazily)}
        except UnsuitedError as error:
            skipped[method] = str(error)
    if not results:
        raise UnsuitedError(next(iter(skipped.values())))
    return results, skipped
