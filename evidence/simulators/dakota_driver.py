"""A program written for Dakota, run as Dakota runs it, but in a new folder each time and with no shell."""

import glob
import json
import math
import os
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from evidence.core.errors import EvidenceError, listed, shown
from evidence.core.storage import decode, read_bytes
from evidence.simulators.dakota_files import EVALUATION, Parameter, parameters_text, results_of
from evidence.simulators.external import Command
from evidence.simulators.process import new_run
from evidence.simulators.simulator import RunError
from evidence.simulators.staging import stage


@dataclass(frozen=True)
class Labelled:
    """A variable or response: the driver's label for it, and the name of our input or output, or else a fixed text."""

    label: str
    name: str | None = None
    integer: bool = False
    text: str | None = None

    def parameter(self, inputs: Mapping[str, float]) -> Parameter:
        if self.name is None:
            return Parameter(self.label, str(self.text))
        value = float(inputs[self.name])
        if not self.integer or math.isinf(value):
            return Parameter(self.label, value)
        if not value.is_integer():
            raise EvidenceError(f'{self.name} takes whole numbers, not {value!r}; use search = "corners"')
        return Parameter(self.label, int(value))


@dataclass(frozen=True)
class Driver:
    """`steps` are the input filter, the driver and the output filter, each a list of arguments."""

    steps: tuple[tuple[str, ...], ...]
    driver: str
    base: Path
    timeout: float
    folder: Path | None
    variables: tuple[Labelled, ...]
    responses: tuple[Labelled, ...]
    parameters_file: str = "params.in"
    results_file: str = "results.out"
    aprepro: bool = False
    labeled: bool = False
    file_tag: bool = False
    analysis_components: Sequence[str] = ()
    link_files: Sequence[str] = ()
    copy_files: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in (self.parameters_file, self.results_file):
            path = PureWindowsPath(name)  # which knows the separators and roots of every system
            if path.anchor or ".." in path.parts or not path.parts or "\0" in name:
                raise EvidenceError(f"{shown(name)} must be a file in the run's own folder")
        if os.path.normpath(self.parameters_file) == os.path.normpath(self.results_file):
            raise EvidenceError("parameters_file and results_file must differ")

    def identity(self) -> str:
        """What the driver is told, and the contents of the files that its arguments name."""
        code = [Command(step, self.base, self.timeout).identity() for step in self.steps]
        labels = [vars(each) for each in (*self.variables, *self.responses)]
        lists = [self.analysis_components, self.link_files, self.copy_files]
        return json.dumps([code, labels, lists, self._exchanged(), self.aprepro, self.labeled])

    def __call__(self, /, **inputs: float) -> dict[str, float]:
        if unmatched := inputs.keys() ^ {each.name for each in self.variables if each.name is not None}:
            raise EvidenceError(f"the inputs and the driver's variables differ in {listed(sorted(unmatched))}")
        labels = [each.label for each in self.responses]
        components = [Parameter(self.driver, text) for text in self.analysis_components]
        text = parameters_text([each.parameter(inputs) for each in self.variables], labels, components, self.aprepro)
        parameters, results = self._exchanged()
        with new_run(self.folder) as run:
            self._furnish(run.place)
            (run.place / parameters).write_text(text, encoding="utf-8")
            environment, staged = self._environment(run.place), self._staged(run.place)
            for step in self.steps:
                run.execute(self._arguments(step, run.place, staged, environment["PATH"]), self.timeout, environment)
            try:
                written = decode(read_bytes(run.place / results))
            except EvidenceError as error:
                raise RunError(f"{results}: {error}") from None
            values = results_of(written, labels, self.labeled)
        return {str(each.name): value for each, value in zip(self.responses, values, strict=True)}

    def _exchanged(self) -> tuple[str, str]:
        tag = f".{EVALUATION}" * self.file_tag
        return self.parameters_file + tag, self.results_file + tag

    def _matches(self, patterns: Sequence[str]) -> list[Path]:
        found = []
        for pattern in patterns:
            literal = os.path.lexists(self.base / pattern)
            if not (names := [pattern] if literal else sorted(glob.glob(pattern, root_dir=self.base))):
                raise EvidenceError(f"{shown(pattern)}, of link_files or copy_files, matches nothing in {self.base}")
            found += [Path(os.path.abspath(self.base / name)) for name in names]
        return found

    def _furnish(self, place: Path) -> None:
        """Link and copy files into the run's folder. No old file may pass for this run's parameters or results."""
        exchanged = [place / name for name in self._exchanged()]
        try:
            for source in self._matches(self.link_files):
                if not os.path.lexists(place / source.name):
                    (place / source.name).symlink_to(source, source.is_dir())
            for source in self._matches(self.copy_files):
                if place.resolve().is_relative_to(source.resolve()):
                    raise EvidenceError(f"copy_files names {source}, which holds the runs' own folders")
                if not os.path.lexists(place / source.name):
                    copy: Any = shutil.copytree if source.is_dir() else shutil.copy2
                    copy(source, place / source.name)
            for path in exchanged:
                if not path.parent.resolve().is_relative_to(place.resolve()):
                    raise EvidenceError(f"{path.name} would be written into a linked folder; copy that folder instead")
                path.parent.mkdir(parents=True, exist_ok=True)
                path.unlink(missing_ok=True)
        except OSError as error:
            raise EvidenceError(f"cannot prepare the run's folder: {error}") from None

    def _environment(self, place: Path) -> dict[str, str]:
        parameters, results = self._exchanged()
        path = os.pathsep.join([str(place), str(self.base), os.environ.get("PATH", os.defpath)])
        return {**os.environ, "PATH": path, "DAKOTA_PARAMETERS_FILE": parameters, "DAKOTA_RESULTS_FILE": results}

    def _staged(self, place: Path) -> dict[str, Path]:
        """Where to find the study's files that arguments name and the run's folder lacks. Data files are copies."""
        named = [each for step in self.steps for each in step[1:] if not os.path.lexists(place / each)]
        files = {each: self.base / each for each in named if os.path.isfile(self.base / each)}
        files = {each: path for each, path in files.items() if each not in self._exchanged()}
        copies = stage(files.values(), place, self._exchanged())
        return {each: copies.get(path, path) for each, path in files.items()}

    def _arguments(self, step: Sequence[str], place: Path, staged: Mapping[str, Path], path: str) -> list[str]:
        parameters, results = self._exchanged()
        program = sys.executable if step[0] == "{python}" else step[0]
        nearby = [str(folder / program) for folder in (place, self.base) if os.path.isfile(folder / program)]
        arguments = [nearby[0] if nearby else shutil.which(program, path=path) or program]
        for each in step[1:]:
            if each in staged and not os.path.lexists(place / each):  # an earlier step may have written it
                arguments.append(str(staged[each]))
            else:
                arguments.append(each.replace("{PARAMETERS}", parameters).replace("{RESULTS}", results))
        return arguments
