"""Reading a program's outputs from the text that it printed or wrote."""

import contextlib
import json
import re
from pathlib import Path
from typing import Any

from evidence.core.errors import EvidenceError, shown
from evidence.core.storage import decode, read_bytes
from evidence.simulators.simulator import Remarked, RunError


def _values(line: str) -> Any:
    """The JSON or the numbers on a line; None if it holds anything else."""
    with contextlib.suppress(ValueError):
        return json.loads(line)
    # A bare comma could be a decimal comma; it then gives too many outputs, which is reported.
    with contextlib.suppress(ValueError):
        return [float(word.upper().replace("D", "E")) for word in re.split(r"[\s,;]+", line.strip())]
    return None


def read_outputs(path: Path, *, is_log: bool) -> Any:
    """The outputs on the last line. A log may have other lines of numbers before it, but a file of results may not."""
    try:
        text = decode(read_bytes(path)).strip()
    except EvidenceError as error:
        raise RunError(f"{path.name}: {error}") from None
    with contextlib.suppress(ValueError):
        return json.loads(text)
    *earlier, last = text.split("\n")
    if (values := _values(last)) is None:
        raise RunError(f"the last line of {path.name} should hold numbers, not {shown(last)}")
    rival = next((line for line in reversed(earlier) if isinstance(_values(line), int | float | list | dict)), None)
    if rival is None:
        return values
    if not is_log:
        raise RunError(
            f"{path.name} has several lines of numbers, such as {shown(rival)} and {shown(last)}; "
            "write the outputs alone, on one line or as a JSON object"
        )
    return Remarked(
        values,
        f"the program printed several lines of numbers, and the last was taken: {shown(last)}, not {shown(rival)}",
    )
