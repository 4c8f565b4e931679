"""The size of a study, found without running its model."""

from evidence.analysis.audit import read_thresholds
from evidence.analysis.compare import read_quantiles, started
from evidence.analysis.summaries import Summaries
from evidence.core.errors import EvidenceError
from evidence.files import offline
from evidence.files.problem_file import Study
from evidence.files.rare_events import rare_request
from evidence.files.study import asked, rafu_requests, requirements, summaries
from evidence.results.discretised import Discretised
from evidence.results.double_loop import DoubleLoop
from evidence.results.result import Result
from evidence.sampling.loop.searches import most_sets
from evidence.simulators.blackbox import BlackBox


def _loop_size(result: DoubleLoop) -> str:
    model, unknowns, samples = result.case.model, result.unknowns, result.settings["samples"]
    if not isinstance(model, BlackBox):
        return f"a search over {len(unknowns)} unknown numbers for each question, then {samples:,} samples at each end"
    size = f"{samples:,} samples at each of at most {most_sets(unknowns):,} sets of values"
    undeclared = [name for name in unknowns.kept if name not in model.directions]
    if undeclared and model.optimise:
        return f"{size}, with an optimiser's runs for each sample"
    corners = 2 ** (len(undeclared) + (len(undeclared) < len(unknowns.kept)))
    return f"{size}, which is at most {most_sets(unknowns) * samples * corners:,} runs"


def _size(result: Result) -> str:
    settings = result.settings
    if isinstance(result, DoubleLoop):
        return _loop_size(result)
    if not isinstance(result, Discretised):
        levels = f" at {settings['levels']} levels" if "levels" in settings else ""
        return f"{settings['samples']:,} samples{levels}"
    if "runs" in settings:
        return f"a share of the budget of {settings['runs']:,} runs"
    scope, has_tolerance = result.scope, settings["tol"] or settings["rtol"]
    geometry = None if scope.unrestricted and not scope.settled else scope.layouts.for_half_lines(scope.resolution)
    if geometry is None:
        how_long = "until the tolerance is met" if has_tolerance else "of a few seconds at most for each question"
        return f"a search over {len(scope.slicing.varying)} uncertain inputs, {how_long}"
    shape = " × ".join(f"{n:,}" for n in geometry.space.shape if n > 1) or "1"
    refined = ", refined as tol needs" if has_tolerance else ""
    return f"the {'frontier' if geometry.rays_only else 'table'} of {shape} cells{refined}"


def job_size(study: Study) -> list[str]:
    """A line for each method. Questions and settings are checked on the way."""
    lines = []
    rafu_requests(study)
    for output in study.problem.outputs:
        requirements(study, output)
        Summaries.read(**summaries(study, output))
        for key, read in (("thresholds", read_thresholds), ("quantiles", read_quantiles)):
            if (value := asked(study, key, output)) is not None:
                read(value)
        results, skipped = started(study.problem[output], study.settings, lazily=True)
        prefix = f"{output}, " * (len(study.problem.outputs) > 1)
        lines += [f"{prefix}{name}: {_size(result)}" for name, result in results.items()]
        lines += [f"{prefix}{name}: not run, since {reason}" for name, reason in skipped.items()]
    if study.runs_code and offline.in_rounds(study):
        extra = " Sampling makes its own besides." * bool(study.settings.get("samples") or rafu_requests(study))
        lines.append(f"In all, at most {study.settings['runs']:,} runs of the model for the bounds.{extra}")
    elif study.runs_code:
        try:
            lines.append(f"In all, {len(offline.planned(study)):,} runs of the model.")
        except EvidenceError:
            lines.append("The number of model runs depends on their results.")
    if request := rare_request(study):
        lines.append(f"rare_event: at most {request['runs']:,} more runs for each requirement")
    return lines
