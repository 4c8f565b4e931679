"""Following docs/tutorial.md as a reader would, and comparing what its commands print with what it shows."""

import re
import shlex
from pathlib import Path

import pytest
from helpers import ROOT, write

PAGE = ROOT / "docs" / "tutorial.md"
_BLOCK = re.compile(r"(.*?)```(\w+)\n(.*?)```", re.DOTALL)
_NUMBER = r"\d+(?:\.\d+)?(?:e-?\d+)?"
# The ranking is rough by design, and gives a width as one figure or as two.
_ROUGH_WIDTH = re.compile(rf"({_NUMBER}) to {_NUMBER}(?= +about)")


def _flowed(text):
    """Without what depends on the terminal's width."""
    return " ".join(re.sub("-{2,}", "", _ROUGH_WIDTH.sub(r"\1", text)).split())


def _assert_shown(shown, printed):
    """The words must be the same, and the figures within the default accuracy. A line "..." stands for any lines."""
    rest = _flowed(printed)
    for passage in filter(None, map(_flowed, shown.split("...\n"))):
        found = re.search(f"({_NUMBER})".join(map(re.escape, re.split(_NUMBER, passage))), rest)
        assert found, f"{passage}\nis not in\n{printed}"
        promised = list(map(float, re.findall(_NUMBER, passage)))
        assert list(map(float, found.groups())) == pytest.approx(promised, rel=0.02), printed
        rest = rest[found.end() :]


def _save_or_edit(block):
    comment, *lines = block.splitlines()
    name = comment.split()[-1]
    if not comment.startswith("# Change"):
        write(name, block)
        return
    for line in lines:
        edited, count = re.subn(rf"(?m)^{line.split()[0]} = .*$", line, Path(name).read_text(encoding="utf-8"))
        assert count == 1, line
        write(name, edited)


def follow(evidence):
    """`evidence` runs the command with the given arguments in the current folder, and returns what it prints."""
    printed, compared = "", 0
    for prose, language, block in _BLOCK.findall(PAGE.read_text(encoding="utf-8")):
        if language == "csv":
            write(re.findall(r"`(\w+\.csv)`", prose)[-1], block)
        elif language == "toml":
            _save_or_edit(block)
        elif language == "sh":
            printed = "".join(evidence(*shlex.split(line)) for line in re.findall(r"(?m)^evidence (.*)$", block))
        else:
            _assert_shown(block, printed)
            compared += 1
    assert compared == 4
    assert Path("well.png").read_bytes().startswith(b"\x89PNG")
    assert "Met if the inputs are independent" in Path("report.html").read_text(encoding="utf-8")
