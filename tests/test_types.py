"""What a type checker tells users: the manual's examples pass, and a misspelt attribute does not."""

import inspect
import re
import subprocess
import sys
from pathlib import Path
from typing import Any, get_overloads

from helpers import ROOT

import evidence as ev

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Set in each file, so that the library is checked with the project's settings and shares the cache of `mypy`.
AS_A_USER = "# mypy: allow-untyped-defs, allow-untyped-calls, check-untyped-defs, allow-redefinition"
MISSPELT = """
import evidence as ev

problem = ev.Problem("x", {"x": ev.uniform(0, 1)})
ev.independant(problem)  # caught
ev.normal(0, 1).quantil(0.5)  # caught
ev.independent(problem).quantil(0.5)  # caught
ev.dependence_free(problem).cdf(0.5).uper  # caught
ev.hybrid(problem).average().cfd(0.5)  # caught
ev.compare(problem).results["independent"].cfd(0.5)  # caught
ev.decide(problem, "P(Y > 1) <= 0.1").verdikt  # caught
ev.load("result.json").quantile(0.5).upper
ev.load("result.json").quantil(0.5)  # caught
ev.write_report(ev.load("comparison.json"), "report.html")
ev.load("outputs.json")["stress"].decisions
ev.load("comparison.json").decisons  # caught

def untyped(x):
    return ev.monte_carlo(problem).cfd(x)  # caught
"""


def test_every_public_function_says_what_it_returns():
    functions = [each for each in (getattr(ev, name) for name in ev.__all__) if inspect.isfunction(each)]
    assert ev.load in functions
    signatures = [form for each in functions for form in get_overloads(each) or [each]]
    assert [each.__name__ for each in signatures if each.__annotations__.get("return", Any) in (Any, "Any")] == []


def test_dir_lists_the_public_names():
    assert set(dir(ev)) == {*ev.__all__, "__version__"} and not hasattr(ev, "independant")


def python_of(page):
    """The page with all but its Python blanked out, so that mypy reports the page's own line numbers."""
    pieces = re.split(r"(?<=```python\n)(.*?)(?=```)", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    return "".join(piece if k % 2 else "\n" * piece.count("\n") for k, piece in enumerate(pieces))


def test_mypy_passes_the_examples_and_catches_misspellings():
    sources = {f"page_{page.stem}.py": python_of(page) for page in PAGES} | {"misspelt.py": MISSPELT}
    assert "ev.Problem" in sources["page_README.py"]
    for name, source in sources.items():
        Path(name).write_text(AS_A_USER + source, encoding="utf-8")
    arguments = [sys.executable, "-m", "mypy", *(str(Path(name).absolute()) for name in sources)]
    done = subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True)
    errors = set(re.findall(r"(\w+\.pyi?):(\d+): error", done.stdout))
    expected = {("misspelt.py", str(k)) for k, line in enumerate(MISSPELT.split("\n"), 1) if line.endswith("# caught")}
    assert errors == expected, done.stdout + done.stderr
