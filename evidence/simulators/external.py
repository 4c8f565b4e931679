"""Code outside this process as a function: a program, or a function in a Python file."""

import ast
import contextlib
import hashlib
import importlib.util
import json
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from evidence.core.errors import EvidenceError, shown, suggest
from evidence.core.storage import read_bytes
from evidence.formulas.vector import by_name, takes_vector
from evidence.simulators.printed import read_outputs
from evidence.simulators.process import new_run
from evidence.simulators.staging import stage
from evidence.simulators.watchdog import STREAMS

PLACEHOLDER = re.compile(r"\{([^\W\d]\w*)\}")
_INPUTS = "inputs.json"


def _digest(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


@dataclass(frozen=True)
class Command:
    """A program, run with no shell in a new folder that holds `inputs.json`.

    It prints its outputs on its last line, as numbers or as a JSON object, or writes them to `output_file`.
    """

    arguments: tuple[str, ...]
    base: Path
    """The folder that relative paths among the arguments start from."""
    timeout: float
    folder: Path | None = None
    output_file: str | None = None

    def __post_init__(self) -> None:
        if self.output_file is None:
            return
        path = PureWindowsPath(self.output_file)  # which knows the separators and roots of every system
        if path.anchor or ".." in path.parts:
            raise EvidenceError(
                f"output_file must lie in the run's own folder, as 'results.out' does, not at {shown(self.output_file)}"
            )

    def _own_files(self) -> list[str]:
        """The files that belong to each run, whatever lies beside the problem under the same name."""
        return [_INPUTS, *STREAMS, *filter(None, [self.output_file])]

    def _file(self, argument: str) -> Path | None:
        """The user's file that an argument names, if it names one."""
        path = self.base / argument
        own = os.path.normpath(argument) in map(os.path.normpath, self._own_files())
        return path if os.path.isfile(path) and not own else None

    def identity(self) -> str:
        """The arguments, with the contents of those that are files."""
        parts = [_digest(path) if (path := self._file(each)) else each for each in self.arguments]
        return json.dumps([*parts, self.output_file])

    def __call__(self, /, **inputs: float) -> Any:
        with new_run(self.folder) as run:
            (run.place / _INPUTS).write_text(json.dumps(inputs), encoding="utf-8")
            run.execute(self._arguments(inputs, run.place), self.timeout)
            name = os.fspath(self.output_file or STREAMS[0])
            return read_outputs(run.place / name, is_log=name in STREAMS)

    def _arguments(self, inputs: dict[str, float], place: Path) -> list[str]:
        values = {"python": sys.executable} | {name: repr(value) for name, value in inputs.items()}
        files = {each: path for each in self.arguments if (path := self._file(each))}
        # The program itself, and a file given by its full path, are meant where they lie.
        relative = [path for each, path in files.items() if each != self.arguments[0] and not os.path.isabs(each)]
        copies = stage(relative, place, self._own_files())
        return [
            str(copies.get(files[each], files[each]))
            if each in files
            else PLACEHOLDER.sub(lambda match: values[match[1]], each)
            for each in self.arguments
        ]


@dataclass(frozen=True)
class FileFunction:
    """A function in a Python file. The file is run only when the function is first called, in each worker."""

    path: Path
    name: str
    order: tuple[str, ...] = ()
    """The problem's inputs, for a function that turns out to take them as one vector."""

    def identity(self) -> str:
        return f"{_digest(self.path)}:{self.name}"

    def load(self) -> Any:
        status = self.path.stat()
        key = "_model_" + hashlib.sha256(f"{self.path}{status.st_mtime_ns}{status.st_size}".encode()).hexdigest()[:16]
        if key not in sys.modules or not hasattr(sys.modules[key], self.name):
            spec = importlib.util.spec_from_file_location(key, self.path)
            if spec is None or spec.loader is None:
                raise EvidenceError(f"{self.path} is not a Python file")
            sys.modules[key] = module = importlib.util.module_from_spec(spec)
            sys.path.insert(0, str(self.path.parent))  # as for a script, so that it finds its neighbours
            try:
                spec.loader.exec_module(module)
            except (Exception, SystemExit) as error:
                del sys.modules[key]
                raise EvidenceError(f"cannot load {self.path}: {type(error).__name__}: {error}") from None
            finally:
                sys.path.remove(str(self.path.parent))
        function = getattr(sys.modules[key], self.name, None)
        if not callable(function):
            defined = [name for name, value in vars(sys.modules[key]).items() if callable(value)]
            raise EvidenceError(f"{self.path} has no function {self.name!r}. {suggest(self.name, defined)}")
        return function

    def takes_vector(self) -> bool:
        """The file is run only if its text does not show an input among the function's arguments."""
        with contextlib.suppress(SyntaxError, ValueError):
            for node in ast.parse(read_bytes(self.path)).body:
                if isinstance(node, ast.FunctionDef) and node.name == self.name:
                    named = {each.arg for each in (*node.args.args, *node.args.kwonlyargs)}
                    if node.args.kwarg or not named.isdisjoint(self.order):
                        return False
        return takes_vector(self.load(), self.order)

    def __call__(self, /, **inputs: Any) -> Any:
        return by_name(self.load(), self.order)(**inputs)
