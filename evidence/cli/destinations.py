"""Checks on where a command will write, made before its work so that neither the work nor a file is lost."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from evidence.core.errors import EvidenceError
from evidence.core.storage import check_writable

_CERTIFICATE = re.compile(r"(output\d+_)?(cdf|quantile|requirement)_.*\.json", re.IGNORECASE)
"""The names that certificates may get. Which of them do is known only after the work."""


def _resolved(path: Path) -> Path:
    return Path(os.path.normcase(os.path.realpath(path)))


def _is_same(first: Path, second: Path) -> bool:
    """Through links, and on a disk that ignores letter case."""
    both_exist = os.path.exists(first) and os.path.exists(second)
    return os.path.samefile(first, second) if both_exist else _resolved(first) == _resolved(second)


def _refuse_clash(path: Path, taken: Sequence[Path]) -> None:
    for other in taken:
        if _is_same(path, other):
            raise EvidenceError(f"cannot write {path}: this command or its study already reads or writes that file")
        if _resolved(other) in _resolved(path).parents:
            raise EvidenceError(f"cannot write {path}: {other} is a file that this command reads or writes")


def as_recorded(sources: Iterable[Path], saved: Path) -> list[str]:
    """The files of a study as its saved results name them: from their own folder, so that the two can move together."""
    return [_seen_from(_resolved(saved).parent, _resolved(path)).as_posix() for path in sources]


def _seen_from(folder: Path, path: Path) -> Path:
    return Path(os.path.relpath(path, folder)) if path.drive == folder.drive else path


def sources_of(document: Mapping[str, Any], saved: Path, destinations: Sequence[Path]) -> list[Path]:
    """The files that saved results came from.

    Results that were moved, or saved without their files, know a table only by the name in a note.
    """
    recorded = [_resolved(saved).parent / name for name in document.get("files", ())]
    found = [path for path in recorded if os.path.exists(path)]
    notes, placed = " ".join(document["notes"]).casefold(), {path.name for path in found}
    unplaced = (path for path in destinations if os.path.exists(path) and path.name not in placed)
    return found + [path for path in unplaced if f" of {_resolved(path).name.casefold()} as " in notes]


def check_files(destinations: Sequence[Path], sources: Sequence[Path]) -> None:
    for k, path in enumerate(destinations):
        _refuse_clash(path, [*sources, *destinations[:k], *destinations[k + 1 :]])
        check_writable(path)


def check_certificates(folder: Path, taken: Sequence[Path]) -> None:
    """`taken` are the files that the command reads, and the others that it writes."""
    _refuse_clash(folder, taken)
    check_writable(folder, folder=True)
    inside = [folder / path.name for path in taken if _is_same(path.parent, folder)]
    for path in [*inside, *folder.glob("*")]:
        if _CERTIFICATE.fullmatch(path.name):
            _refuse_clash(path, taken)
            check_writable(path)
