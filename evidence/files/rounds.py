"""Offline studies with a budget of runs, which are planned a round at a time.

No state is kept between rounds. The study is gone through again, with the outputs so far, until it asks for a run that
no table holds.
"""

import dataclasses
from collections.abc import Sequence
from concurrent.futures import Executor

from evidence.core.errors import EvidenceError
from evidence.core.progress import Progress
from evidence.core.storage import PathLike
from evidence.files import offline
from evidence.files.problem_file import Study
from evidence.files.study import run_study
from evidence.rigorous.exact import Array
from evidence.simulators.runner import Runner, as_points
from evidence.simulators.simulator import Point


class _NotRunYet(Exception):
    """The study has asked for a round that no table holds."""


class _Replay(Runner):
    """Numbers the runs in the order that they are asked for, and takes their outputs from the tables."""

    def __init__(self, study: Study, tables: Sequence[offline.Filled]) -> None:
        super().__init__(offline.never_run(study), offline.black_box_of(study).runner.tolerant)
        self._tables, self._found = tables, [each for table in tables for each in table.outcomes]
        self.planned: dict[Point, None] = {}
        self.done = 0

    def values(self, points: Array, executor: Executor | None, progress: Progress) -> Array:
        self.planned |= dict.fromkeys(as_points(points))
        if len(self.planned) > self.done:
            self._take_round(list(self.planned))
        return super().values(points, None, progress)

    def _take_round(self, planned: list[Point]) -> None:
        for table in self._tables:
            table.check_inputs(planned)
        if all(run <= self.done for run, _ in self._found):
            raise _NotRunYet
        offline.require_each_once(self._found, len(planned))
        self.adopt({planned[run - 1]: outcome for run, outcome in self._found if self.done < run <= len(planned)})
        self.done = len(planned)


def _replayed(study: Study, tables: Sequence[offline.Filled]) -> _Replay:
    replay = _Replay(study, tables)
    try:
        run_study(offline.with_runner(study, replay))
    except _NotRunYet:
        return replay
    for table in tables:
        table.check_numbers(len(replay.planned))
    return replay


def write_round(study: Study, done: Sequence[PathLike], path: PathLike) -> range:
    """Write the runs that follow those in the tables `done`, and return their numbers. If none do, write nothing."""
    replay = _replayed(study, offline.filled(study, done, with_inputs=True))
    if points := list(replay.planned)[replay.done :]:
        offline.write_runs(study, points, path, replay.done + 1)
    return range(replay.done + 1, len(replay.planned) + 1)


def collected(study: Study, paths: Sequence[PathLike]) -> tuple[Study, bool]:
    """The study with the rounds in these tables, and whether more could follow. If so, its budget is cut to them."""
    tables = offline.filled(study, paths, with_inputs=True)
    replay = _replayed(study, tables)
    if unfinished := replay.done < len(replay.planned):
        if not replay.done or study.settings.get("samples") or study.questions.get("rafu"):
            raise EvidenceError(
                f"runs {replay.done + 1} to {len(replay.planned)} have no outputs yet; "
                "'evidence plan' with the tables so far writes them"
            )
        study = dataclasses.replace(study, settings={**study.settings, "runs": replay.done})
    return offline.with_runner(study, _Replay(study, tables)), unfinished
