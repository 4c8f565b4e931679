"""Answering the questions of a problem file, output by output."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from evidence.analysis.compare import SAMPLED, USUAL, aims_of, as_list, compare, started
from evidence.analysis.comparison import Comparison, bounds_data
from evidence.analysis.decision import Requirement, read_requirement
from evidence.analysis.summaries import KEYS, SHORTFALL_KEYS
from evidence.core.errors import EvidenceError, UnsuitedError, located, shown, suggest
from evidence.core.progress import Progress
from evidence.core.storage import jsonable
from evidence.files.problem_file import Study
from evidence.inputs.spec import folded
from evidence.methods.rafu import rafu
from evidence.problem.problem import Problem, prepared, problem_of
from evidence.results.budgeted import spend_on

Early = Callable[[Comparison], None]
_RAFU_KEYS = [key for key in inspect.signature(rafu).parameters if key not in ("problem", "executor", "progress")]


def asked(study: Study, key: str, output: str) -> Any:
    """Thresholds or quantiles: one list for all outputs, or a table of lists by output."""
    value = study.questions.get(key)
    if not isinstance(value, dict):
        return value
    for name in (name for name in value if name not in study.problem.outputs):
        raise EvidenceError(f"{key}: {name!r} is not an output. {suggest(name, study.problem.outputs)}")
    return value.get(output)


def summaries(study: Study, output: str) -> dict[str, Any]:
    """Whether the mean and the variance are asked for, and which expected shortfalls."""
    shortfall = study.questions.get("expected_shortfall")
    if isinstance(shortfall, dict) and SHORTFALL_KEYS.difference(study.problem.outputs).intersection(shortfall):
        return {key: asked(study, key, output) for key in KEYS[:2]} | {"expected_shortfall": shortfall}
    return {key: asked(study, key, output) for key in KEYS}


def requirements(study: Study, output: str) -> list[Requirement]:
    stated = (read_requirement(each, study.problem.outputs) for each in as_list(study.questions.get("requirement")))
    return [each for each in stated if each.output == output]


def rafu_requests(study: Study) -> list[dict[str, Any]]:
    requests = []
    for given in as_list(study.questions.get("rafu")):
        if not isinstance(given, dict) or "quantity" not in (options := folded(given)):
            raise EvidenceError(
                f'rafu takes a table such as {{ quantity = "quantile", at = 0.95 }}, not {shown(given)}'
            )
        for key in (key for key in options if key not in _RAFU_KEYS):
            raise EvidenceError(f"rafu: unknown key {key!r}. {suggest(key, _RAFU_KEYS)}")
        requests.append({"seed": study.settings.get("seed", 0)} | options)
    return requests


def _rafu_data(problem: Problem, request: dict[str, Any]) -> dict[str, Any]:
    with located("rafu"):
        found = rafu(problem, **request)
    _, rows, notes = found.table()
    what = found.quantity + (f" at {request['at']}" if "at" in request else "")
    answers = "; ".join(f"α {alpha}, {answer}" for alpha, answer in rows)
    return {
        "request": request,
        "answers": [{"alpha": alpha} | bounds_data(bounds) for alpha, bounds in found.by_alpha.items()],
        **{key: getattr(found, key) for key in ("samples", "evaluations", "confidence", "width", "met", "thresholds")},
        "summary": f"RaFu estimate of the {what}: {answers}. {' '.join(notes)}",
    }


def _share_budget(study: Study, executor: Any, progress: Progress | None) -> None:
    """Spend a budget of runs on the questions about all outputs together, before any output is answered."""
    aims = []
    for output in study.problem.outputs:
        problem = problem_of(prepared(study.problem[output], executor, progress))
        bounding = [each for each in as_list(study.settings.get("methods", list(USUAL))) if each not in SAMPLED]
        with suppress(UnsuitedError):  # `compare` says why
            results = started(problem, {**study.settings, "methods": bounding})[0] if bounding else {}
            thresholds, quantiles = (asked(study, key, output) for key in ("thresholds", "quantiles"))
            aims += aims_of(results, thresholds, quantiles, requirements(study, output))
    # An output that nothing is asked about takes no runs from those that have questions.
    spend_on([aim for aim in aims if aim[1]] or aims)


def run_study(
    study: Study, executor: Any = None, progress: Progress | None = None, early: Early | None = None
) -> list[Comparison]:
    """`early` is shown the first output's table, before the envelopes and audits are computed."""
    if study.settings.get("runs") is not None and len(study.problem.outputs) > 1:
        _share_budget(study, executor, progress)
    comparisons: list[Comparison] = []
    for output in study.problem.outputs:
        problem = problem_of(prepared(study.problem[output], executor, progress))
        questions = (asked(study, key, output) for key in ("thresholds", "quantiles"))
        extra = [_rafu_data(problem, request) for request in rafu_requests(study)]
        wanted, known = requirements(study, output), None if comparisons else early
        options = summaries(study, output) | dict(study.settings)
        comparison = compare(problem, *questions, requirement=wanted, **options, _table_known=known)
        document = {
            **comparison.document,
            "title": study.title,
            **({"rafu": jsonable(extra)} if extra else {}),
        }
        comparisons.append(replace(comparison, document=document))
    return comparisons
