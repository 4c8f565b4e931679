"""Code outside this process as a function: a program, or a function in a Python file."""

import contextlib
import hashlib
import importlib.util
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evidence.core.errors import EvidenceError, shown, suggest
from evidence.core.storage import decode, read_bytes
from evidence.runs.simulator import RunError

PLACEHOLDER = re.compile(r"\{([^\W\d]\w*)\}")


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

    def _file(self, argument: str) -> Path | None:
        path = self.base / argument
        return path if os.path.isfile(path) else None

    def identity(self) -> str:
        """The arguments, with the contents of those that are files."""
        parts = [_digest(path) if (path := self._file(each)) else each for each in self.arguments]
        return json.dumps([*parts, self.output_file])

    def __call__(self, /, **inputs: float) -> Any:
        values = {"python": sys.executable} | {name: repr(value) for name, value in inputs.items()}
        arguments = [
            str(self._file(each) or PLACEHOLDER.sub(lambda match: values[match[1]], each)) for each in self.arguments
        ]
        if self.folder is not None:
            self.folder.mkdir(parents=True, exist_ok=True)
        place = Path(tempfile.mkdtemp(prefix="run-", dir=self.folder))
        (place / "inputs.json").write_text(json.dumps(inputs), encoding="utf-8")
        try:
            self._run(arguments, place)
            result = _outputs(place / (self.output_file or "stdout.txt"))
        except RunError as error:
            raise RunError(f"{error} (its files are in {place})") from None
        if self.folder is None:
            shutil.rmtree(place, ignore_errors=True)
        return result

    def _run(self, arguments: list[str], place: Path) -> None:
        with (place / "stdout.txt").open("wb") as out, (place / "stderr.txt").open("wb") as errors:
            try:
                process = subprocess.Popen(
                    arguments,
                    cwd=place,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=errors,
                    start_new_session=True,
                )
            except (OSError, ValueError) as error:
                raise EvidenceError(f"cannot start the program {arguments[0]!r}: {error}") from None
        late = threading.Event()

        def expire() -> None:
            late.set()
            _kill(process)

        timer = threading.Timer(min(self.timeout, threading.TIMEOUT_MAX), expire)
        timer.start()
        try:
            status = process.wait()
        finally:
            timer.cancel()
            if process.returncode is None:
                _kill(process)
                process.wait()
        if late.is_set():
            raise RunError(f"it timed out after {self.timeout:g} s")
        if status:
            last = (place / "stderr.txt").read_bytes()[-300:].decode(errors="replace").strip().splitlines()[-1:]
            raise RunError(": ".join([f"it exited with status {status}", *last]))


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """Stop the program and whatever it started."""
    with contextlib.suppress(OSError):
        os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()


def _outputs(path: Path) -> Any:
    try:
        text = decode(read_bytes(path)).strip()
    except EvidenceError as error:
        raise RunError(f"{path.name}: {error}") from None
    line = text.rpartition("\n")[2]
    for attempt in (text, line):
        with contextlib.suppress(ValueError):
            return json.loads(attempt)
    # A bare comma could be a decimal comma; it then gives too many outputs, which is reported.
    try:
        return [float(word.upper().replace("D", "E")) for word in re.split(r"[\s,;]+", line.strip())]
    except ValueError:
        raise RunError(f"the last line of {path.name} should hold numbers, not {shown(line)}") from None


@dataclass(frozen=True)
class FileFunction:
    """A function in a Python file. The file is run only when the function is first called, in each worker."""

    path: Path
    name: str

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

    def __call__(self, /, **inputs: Any) -> Any:
        return self.load()(**inputs)
