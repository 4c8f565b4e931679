"""A SQLite record of every finished run, tied to the identity of its model."""

import json
import math
import sqlite3
import time
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from evidence.core.errors import EvidenceError, located
from evidence.core.storage import PathLike, check_format, well_formed
from evidence.simulators.simulator import Outcome, Point

FORMAT = 1
_QUICK = 0.5
"""Seconds. Waiting for the disk can take 20 ms, which matters only to runs that are quicker than this."""


class Journal:
    """Each run is committed to the one file as it finishes, so a killed study loses only the runs in progress."""

    def __init__(self, path: PathLike, identity: str) -> None:
        self._path = Path(path)
        self._last_write, self._has_slow_runs = -math.inf, False
        with self._guarded():
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(self._path, timeout=60, check_same_thread=False)
            weakref.finalize(self, self._db.close)
            self._claim(identity)
            # A write-ahead log would hold runs outside the file, and fails on network disks. This folds in an old one.
            self._db.execute("PRAGMA journal_mode = DELETE")

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        with located(f"journal {self._path}"):
            try:
                yield
            except (sqlite3.Error, OSError) as error:
                raise EvidenceError(f"cannot use it: {error}") from None

    def _claim(self, identity: str) -> None:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            tables = {name for (name,) in self._db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
            if not tables:
                self._db.execute("CREATE TABLE study (format INTEGER, model TEXT)")
                self._db.execute("CREATE TABLE runs (inputs TEXT PRIMARY KEY, outputs TEXT, failure TEXT)")
                self._db.execute("INSERT INTO study VALUES (?, ?)", (FORMAT, identity))
            elif "study" not in tables:
                raise EvidenceError("this database is not a journal of runs")
            version, model = self._db.execute("SELECT format, model FROM study").fetchone() or (None, None)
        check_format(version, FORMAT)
        if model != identity:
            raise EvidenceError(
                "it belongs to another model: the code, its version, or the names of inputs or outputs differ. "
                "Name a new journal file; this one is left as it is"
            )

    def read(self) -> dict[Point, Outcome]:
        with self._guarded(), well_formed("journal"):
            rows = self._db.execute("SELECT inputs, outputs, failure FROM runs")
            return {tuple(json.loads(point)): failure or tuple(json.loads(out)) for point, out, failure in rows}

    def write(self, runs: Iterable[tuple[Point, Outcome]], seconds: float = math.inf) -> None:
        """Commit runs that took `seconds`. A stream of quick runs is safe from a kill, but not from a power cut."""
        self._has_slow_runs |= seconds > _QUICK
        hurry = not self._has_slow_runs and time.monotonic() - self._last_write < _QUICK
        rows = [
            (json.dumps(point), None, outcome)
            if isinstance(outcome, str)
            else (json.dumps(point), json.dumps(outcome), None)
            for point, outcome in runs
        ]
        with self._guarded(), self._db:
            self._db.execute("PRAGMA synchronous = OFF" if hurry else "PRAGMA synchronous = FULL")
            self._db.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?)", rows)
        self._last_write = time.monotonic()
