"""Giving a run the files that its arguments name, in such a way that it cannot overwrite them.

Nothing tells an input file from an old output of the same name, so a run gets a copy of either.
"""

import contextlib
import os
import shutil
import stat
from collections.abc import Collection, Iterable
from pathlib import Path

from evidence.core.errors import EvidenceError

_SCRIPTS = frozenset([".py", ".sh", ".r", ".jl", ".m", ".pl", ".rb", ".js", ".jar", ".exe", ".bat", ".cmd", ".ps1"])
_EXECUTABLES = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
"""How scripts, and the binaries of Linux and macOS, begin. Shared disks often mark every file as executable."""


def _stays(path: Path) -> bool:
    """Code finds its libraries from where it lies, and a read-only file is safe there."""
    if path.suffix.lower() in _SCRIPTS or not path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH):
        return True
    with path.open("rb") as file:
        return file.read(4).startswith(_EXECUTABLES)


def stage(files: Iterable[Path], place: Path, withheld: Collection[str]) -> dict[Path, Path]:
    """Copy the data files into the run's folder, with all neighbours but the `withheld`. Returns each one's copy."""
    mirrors: dict[Path, Path] = {}
    copies = {}
    try:
        for path in (path for path in files if not _stays(path)):
            mirror = mirrors.setdefault(path.parent, place / f"given-{len(mirrors) + 1}")
            mirror.mkdir(exist_ok=True)
            copies[path] = Path(shutil.copy2(path, mirror))
    except OSError as error:
        raise EvidenceError(f"cannot copy a file of the program into the run's folder: {error}") from None
    for original, mirror in mirrors.items():
        _add_neighbours(original, mirror, withheld)
    return copies


def _add_neighbours(original: Path, mirror: Path, withheld: Collection[str]) -> None:
    """One input file often includes another, so neighbours are linked.

    Solvers name their outputs after their input, as deck.out after deck.inp, so such neighbours are copied.
    """
    staged = set(os.listdir(mirror))
    stems = {Path(name).stem for name in staged}
    with contextlib.suppress(OSError):  # a folder that cannot be listed
        for name in set(os.listdir(original)) - staged - set(withheld):
            path = original / name
            with contextlib.suppress(OSError):  # on Windows, links need a privilege
                if path.stem in stems and path.is_file() and not _stays(path):
                    shutil.copy2(path, mirror)
                else:
                    (mirror / name).symlink_to(path)
