"""Reading text as people save it, and writing files so that none is ever half written."""

import codecs
import json
import math
import os
import secrets
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from evidence.core.errors import EvidenceError, shown, warn
from evidence.core.numbers import plain

PathLike: TypeAlias = str | os.PathLike[str]

_LONGEST_INDENTED = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: PathLike) -> bytes:
    try:
        return Path(path).read_bytes()
    except (OSError, ValueError) as error:
        raise EvidenceError(f"cannot read the file: {getattr(error, 'strerror', None) or error}") from None


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends. Without a mark, what is not Unicode is read as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data[:2000].count(0) > len(data[:2000]) // 4:
        encoding = "utf-16-le" if data[1:2000:2].count(0) > data[:2000:2].count(0) else "utf-16-be"
    for attempt in [encoding] if encoding else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = data.decode(attempt).lstrip("\ufeff").rstrip("\x1a\0")
        except (ValueError, LookupError):
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise EvidenceError(f"this is not {encoding or 'a'} text file; save it as UTF-8")


def read_text(path: PathLike) -> str:
    """The text of a file that cannot state its encoding, with a warning if that had to be guessed."""
    data = read_bytes(path)
    text = decode(data)
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        if 0 not in data:  # UTF-16 and UTF-32 have zeros, and are no guess
            line = len(data[: error.end].splitlines())
            warn(f"line {line} of {path} is not UTF-8, so the file was read as Windows-1252; save it as UTF-8")
    return text


def _is_read_only(path: PathLike) -> bool:
    """The permissions count for an administrator too, whom the system would let write."""
    return not (os.stat(path).st_mode & 0o222 and os.access(path, os.W_OK))


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse a file, or a `folder` for files, that could not or should not be written."""
    target = Path(os.path.realpath(path))
    if os.path.exists(path) and not (os.path.isdir(path) if folder else os.path.isfile(path)):
        raise EvidenceError(f"cannot write {path}: it is not {'a folder' if folder else 'an ordinary file'}")
    if os.path.exists(target) and _is_read_only(target):
        raise EvidenceError(f"cannot write {path}: it is read-only")
    parent = next(each for each in (*[target] * folder, *target.parents) if os.path.exists(each))
    if not parent.is_dir() or _is_read_only(parent):
        raise EvidenceError(f"cannot write {path}: {parent} is not a folder that can be written")
    try:
        os.stat(target)
    except FileNotFoundError:
        pass
    except OSError as error:  # such as a name that is too long, or links that form a loop
        raise EvidenceError(f"cannot write {path}: {error.strerror}") from None


def _take_permissions(scratch: Path, target: Path) -> None:
    """Before anything is written, so that a private file is never open to others."""
    old = target.stat()
    scratch.touch(mode=0o600)
    if hasattr(os, "chown"):
        for owner in (old.st_uid, -1):  # only an administrator may keep another's ownership, but the group may stay
            with suppress(OSError):
                os.chown(scratch, owner, old.st_gid)
    with suppress(PermissionError):  # some shared drives have no permissions to set
        scratch.chmod(stat.S_IMODE(old.st_mode))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch file that takes the place of `path`, and its permissions, once it is complete."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            if target.exists():
                _take_permissions(scratch, target)
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise EvidenceError(f"cannot write {path}: {error.strerror or error}") from None


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def jsonable(value: Any) -> Any:
    """`value` in the types of standard JSON: infinities as "inf" and "-inf", fractions unrounded."""
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        is_plain = value.dtype.kind in "iuf" and np.isfinite(value).all()
        return value.tolist() if is_plain else jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, Fraction) or (isinstance(value, float) and math.isinf(value)):
        return plain(value)
    return value


def to_json(value: Any, indent: int | None = 1) -> str:
    """A document too long for anyone to read is not indented, which would take ten times as long."""
    try:
        text = json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):  # it is not yet in the types of JSON
        text = json.dumps(jsonable(value), allow_nan=False)
    return text if indent is None or len(text) > _LONGEST_INDENTED else json.dumps(json.loads(text), indent=indent)


def read_document(path: PathLike, kinds: tuple[str, ...], newest: int) -> dict[str, Any]:
    """A saved JSON document of one of these kinds, in a format that this version knows."""
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise EvidenceError(f"not valid JSON: {error}") from None
    if not isinstance(document, dict) or document.get("kind") not in kinds:
        raise EvidenceError(f"this is not a saved {kinds[0]}")
    check_format(document.get("format"), newest)
    return document


def check_format(version: object, newest: int) -> None:
    if type(version) is not int:
        raise EvidenceError(f"format {shown(version)} is not known; it must be a plain whole number, such as 1")
    if not 1 <= version <= newest:
        raise EvidenceError(
            f"format {shown(version)} is not known; this version of evidence reads up to format {newest}. "
            "If a later version wrote the file, upgrade"
        )


@contextmanager
def well_formed(kind: str) -> Iterator[None]:
    """Turn what goes wrong while unpacking a document of the wrong shape into an EvidenceError."""
    try:
        yield
    except EvidenceError:
        raise
    except KeyError as error:
        raise EvidenceError(f"the {kind} is damaged: it lacks {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError, ArithmeticError, RecursionError) as error:
        raise EvidenceError(f"the {kind} is damaged: {error}") from None
