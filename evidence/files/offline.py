"""Studies whose runs are made elsewhere: a plan goes out as CSV, and the outputs come back."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from evidence.analysis.compare import as_list
from evidence.core.errors import EvidenceError, listed, located, shown
from evidence.core.progress import Progress
from evidence.core.storage import PathLike
from evidence.files.envelopes import inert, write_rows
from evidence.files.problem_file import Study
from evidence.files.study import rafu_requests, run_study
from evidence.files.tables.layout import WantedHeader, open_table
from evidence.files.tables.numbers import Numbers
from evidence.files.tables.remarks import without_remarks
from evidence.files.tables.table import DataTable
from evidence.problem.problem import case_of, problem_of
from evidence.results.discretised import Discretised
from evidence.rigorous.exact import Array
from evidence.simulators.blackbox import BlackBox
from evidence.simulators.runner import Runner, as_points
from evidence.simulators.simulator import Outcome, Point, Simulator
from evidence.simulators.spent_runs import SpentRuns

_FAILED = ("nan", "na", "n/a", "#n/a", "fail", "failed", "error", "timeout")


class _Recorder(Runner):
    """Notes the points that the methods ask for, which do not depend on the answers."""

    def values(self, points: Array, executor: Executor | None, progress: Progress) -> Array:
        self.adopt(dict.fromkeys(as_points(points), ()))
        return np.zeros((len(points), max(1, len(self.simulator.outputs))))


def in_rounds(study: Study) -> bool:
    """Whether the study has a budget of runs, so that each round of them depends on the outputs of the last."""
    return study.settings.get("runs") is not None


def black_box_of(study: Study) -> BlackBox:
    models = list(case_of(study.problem).models.values())
    if not isinstance(models[0], BlackBox):
        raise EvidenceError("a formula needs no runs; use 'evidence run'")
    refined = (study.settings.get("tol") or study.settings.get("rtol")) and not in_rounds(study)
    adaptive = refined or any("width" in request for request in rafu_requests(study))
    if adaptive or any(isinstance(model, BlackBox) and model.optimise for model in models):
        raise EvidenceError(
            "an optimiser, tol and a rafu width choose each run from the last, so they cannot be planned; "
            'leave them out, and declare the model monotone or set search = "corners"'
        )
    if _has_double_loop(study):
        raise EvidenceError(
            "the method parametric chooses the values of its parameters from the runs so far, so it cannot be "
            "planned; leave it out of methods, or use 'evidence run'"
        )
    return models[0]


def _has_double_loop(study: Study) -> bool:
    """Under a budget of runs, a sampled method is left out unless `samples` is set."""
    listed_methods = [str(each).strip().casefold() for each in as_list(study.settings.get("methods"))]
    return "parametric" in listed_methods and not (in_rounds(study) and study.settings.get("samples") is None)


def with_runner(study: Study, runner: Runner) -> Study:
    spent_runs = SpentRuns()
    models = {
        n: dataclasses.replace(m, runner=runner, spent_runs=spent_runs)
        for n, m in case_of(study.problem).models.items()
        if isinstance(m, BlackBox)
    }
    settings = {**study.settings, "time_limit": None}  # which runs are needed must not depend on a clock
    return dataclasses.replace(
        study, settings=settings, problem=problem_of(dataclasses.replace(case_of(study.problem), models=models))
    )


def planned(study: Study) -> list[Point]:
    """Every point that the study runs, found by going through it with a model that returns zeros."""
    recorder = _Recorder(black_box_of(study).runner.simulator, True)
    for comparison in run_study(with_runner(study, recorder)):
        for result in (each for each in comparison.results.values() if isinstance(each, Discretised)):
            if table := result.scope.layouts.for_any_event(result.scope.resolution):
                table.images(inner=True)  # whether attained values are needed depends on the outputs
    return sorted(recorder.outcomes)


def _titles(study: Study) -> tuple[str, Sequence[str], Sequence[str]]:
    inputs, key = black_box_of(study).names, "run"
    while key in [name.casefold() for name in (*inputs, *study.problem.outputs)]:
        key += "_id"
    return key, inputs, [name + "_output" * (name in inputs) for name in study.problem.outputs]


def write_runs(study: Study, points: Sequence[Point], path: PathLike, first: int) -> None:
    """One row for each run, numbered from `first`, with empty columns for its outputs."""
    key, inputs, outputs = _titles(study)
    rows = ([run, *point, *[""] * len(outputs)] for run, point in enumerate(points, first))
    write_rows(path, [[key, *inputs, *outputs], *rows])


def _column(header: Sequence[str], name: str, others: Sequence[str]) -> int | None:
    """By exact name, or else in any letter case unless that is another column's name."""
    exact = [i for i, title in enumerate(header) if title in (name, inert(name))]
    loose = [i for i, title in enumerate(header) if title.casefold() == name.casefold() and title not in others]
    return next(iter(exact + loose), None)


@dataclasses.dataclass(frozen=True)
class Filled:
    """One table of runs with their outputs."""

    path: str
    table: DataTable
    runs: Array
    """The number of the run in each row."""
    inputs: Mapping[str, Array | None]
    """The column of each input, if the table has it."""
    outcomes: list[tuple[int, Outcome]]

    def check_numbers(self, count: int) -> None:
        with located(self.path):
            for k in np.flatnonzero(~np.isin(self.runs, np.arange(1, count + 1)))[:1]:
                raise EvidenceError(f"{self.table.place(k)}: the plan has runs 1 to {count}, not {self.runs[k]:g}")

    def check_inputs(self, points: Sequence[Point]) -> None:
        """The rows of these first runs must be at these points."""
        rows = np.flatnonzero(np.isin(self.runs, np.arange(1, len(points) + 1)))
        expected = np.array(points)[self.runs[rows].astype(int) - 1]
        for (name, given), own in zip(self.inputs.items(), expected.T, strict=True):
            if given is None or not len(rows):
                continue
            # A spreadsheet may have rounded the inputs, but a changed problem file moves them far.
            for k in np.flatnonzero(~np.isclose(given[rows], own, 1e-4, 1e-4 * np.abs(own).mean()))[:1]:
                with located(self.path):
                    raise EvidenceError(
                        f"{self.table.place(rows[k])}: run {self.runs[rows[k]]:.0f} has {name} = {given[rows[k]]:g}, "
                        f"but the plan has {own[k]:g}. Was the problem file changed since 'evidence plan'?"
                    )


def _filled(path: str, table: DataTable, study: Study) -> Filled:
    key, inputs, outputs = _titles(study)
    header = [each.title for each in table.columns]
    found = {
        name: i for name in (key, *inputs, *outputs) if (i := _column(header, name, [*inputs, *outputs])) is not None
    }
    table = without_remarks(table, [table.columns[i] for i in found.values()], lambda: True)
    columns = {name: table.columns[i] for name, i in found.items()}
    words = np.array([[cell.casefold() for cell in columns[name].cells] for name in outputs], str)
    empty, failed = (words == "").any(axis=0), np.asarray(np.isin(words, _FAILED).any(axis=0))
    numbers = Numbers(table, list(columns.values()))
    read = {
        name: numbers.required(table, each, (empty | failed) & (name in outputs)).astype(float)
        for name, each in columns.items()
    }
    values = np.column_stack([read[name] for name in outputs]).tolist()
    outcomes: list[tuple[int, Outcome]] = [
        (int(read[key][k]), "it is marked as failed" if failed[k] else tuple(values[k]))
        for k in np.flatnonzero((~empty | failed) & np.isfinite(read[key]))
    ]
    return Filled(path, table, read[key], {name: read.get(name) for name in inputs}, outcomes)


def filled(study: Study, paths: Sequence[PathLike], *, with_inputs: bool = False) -> list[Filled]:
    """The tables in these files. They need the columns of the inputs only `with_inputs`."""
    (key, inputs, outputs), tables = _titles(study), []
    needed = [key, *inputs, *outputs] if with_inputs else [key, *outputs]

    def wanted(header: Sequence[str]) -> list[int]:
        positions = [i for name in needed if (i := _column(header, name, inputs)) is not None]
        return positions if len(positions) == len(needed) else []

    for path in paths:
        with located(str(path)):
            tables.append(
                _filled(str(path), open_table(path, WantedHeader(wanted, f"the columns {listed(needed)}")), study)
            )
    return tables


def require_each_once(found: Sequence[tuple[int, Outcome]], count: int) -> None:
    """Name the runs up to `count` that are missing, and any that are given twice."""
    times = Counter(run for run, _ in found)
    faults = {
        "missing": [run for run in range(1, count + 1) if not times[run]],
        "duplicate": sorted(run for run in times if times[run] > 1),
    }
    if any(faults.values()):
        raise EvidenceError(
            "; ".join(f"{len(runs)} {what} run(s): {listed(runs, 20)}" for what, runs in faults.items() if runs)
        )


def _unplanned(**inputs: float) -> float:
    raise EvidenceError(f"the run at {shown(inputs)} is not in the plan")


def never_run(study: Study) -> Simulator:
    """The study's simulator, with an error in place of its code."""
    return dataclasses.replace(black_box_of(study).runner.simulator, function=_unplanned)


def collected(study: Study, paths: Sequence[PathLike]) -> Study:
    """The study with its outputs read from one or more tables, in any order of rows."""
    points, tables = planned(study), filled(study, paths)
    for table in tables:
        table.check_numbers(len(points))
        table.check_inputs(points)
    found = [each for table in tables for each in table.outcomes]
    require_each_once(found, len(points))
    runner = Runner(never_run(study), black_box_of(study).runner.tolerant)
    runner.adopt({points[run - 1]: outcome for run, outcome in found})
    return with_runner(study, runner)
