"""A problem file's `rare_event`: an estimate beside the verdict on each requirement, which it never changes."""

from dataclasses import replace
from typing import Any

from evidence.analysis.comparison import Comparison, bounds_data
from evidence.analysis.decision import Requirement
from evidence.core.bounds import pair_text
from evidence.core.errors import EvidenceError, UnsuitedError, located, shown, suggest
from evidence.core.numbers import count, proportion
from evidence.core.progress import Progress
from evidence.core.storage import jsonable
from evidence.files.problem_file import Study
from evidence.files.study import Early, requirements, run_study
from evidence.inputs.spec import folded
from evidence.methods.rare_event import FEWEST_RUNS, MOST_RUNS, RUNS, rare_event
from evidence.problem.problem import Problem

NOT_PLANNED = "rare_event is left out: it chooses each batch of runs from the last, so only 'evidence run' can do it."


def rare_request(study: Study) -> dict[str, Any] | None:
    """The checked arguments of `rare_event`, if the file asks for it."""
    given = study.questions.get("rare_event", False)
    if given is False:
        return None
    request = {"runs": RUNS, "seed": 0, "confidence": 0.95}
    request |= {key: study.settings[key] for key in ("seed", "confidence") if key in study.settings}
    with located("rare_event"):
        if given is not True and not isinstance(given, dict):
            raise EvidenceError(f"expected true, or a table such as {{ runs = 20000 }}, not {shown(given)}")
        options = {} if given is True else folded(given)
        for key in (key for key in options if key not in request):
            raise EvidenceError(f"unknown key {key!r}. {suggest(key, request)}")
        if not study.questions.get("requirement"):
            example = f'requirement = "P({study.problem.outputs[0]} > 2) <= 1e-6"'
            raise EvidenceError(f"it estimates each requirement, so add one, as in {example}")
        request |= options
        return {
            "runs": count(request["runs"], "runs", FEWEST_RUNS, MOST_RUNS),
            "seed": count(request["seed"], "seed", 0),
            "confidence": float(proportion(request["confidence"], "confidence", closed=False)),
        }


def _entry(problem: Problem, requirement: Requirement, request: dict[str, Any], **how: Any) -> dict[str, Any]:
    entry = {"requirement": str(requirement), "request": request}
    start = f"Rare-event estimate of {requirement.subject}"
    try:
        found = rare_event(problem, requirement.event, **request, **how)
    except UnsuitedError as error:  # the proved answers stand without it
        return entry | {"skipped": str(error), "summary": f"{start}: not made, since {error}."}
    assert found.lower_ci is not None and found.upper_ci is not None
    summary = (
        f"{start}: {pair_text(*found)}. At {100 * request['confidence']:g}% confidence the lower end is in "
        f"{pair_text(*found.lower_ci)} and the upper end in {pair_text(*found.upper_ci)}. It takes inputs as "
        f"independent unless stated, is not a bound, and has no part in the verdict. {' '.join(found.notes)}"
    )
    return entry | bounds_data(found) | {"seed": found.seed, "runs": found.runs, "summary": summary}


def run_with_rare_events(
    study: Study, executor: Any = None, progress: Progress | None = None, early: Early | None = None
) -> list[Comparison]:
    """The comparisons of a study, with the estimates that it asks for under "rare_events"."""
    request, comparisons = rare_request(study), run_study(study, executor, progress, early)
    if request is None:
        return comparisons
    done = []
    for output, comparison in zip(study.problem.outputs, comparisons, strict=True):
        with located("rare_event"):
            entries = [
                _entry(study.problem[output], each, request, executor=executor, progress=progress)
                for each in requirements(study, output)
            ]
        done.append(replace(comparison, document={**comparison.document, "rare_events": jsonable(entries)}))
    return done
