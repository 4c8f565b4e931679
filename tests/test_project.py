"""Layers, packaging, and the promise that stored data opens."""

import ast
import graphlib
import re
import shutil
import site
import subprocess
import sys
from collections import Counter
from functools import partial
from pathlib import Path

import pytest
import tutorial
from helpers import ROOT, as_json, command

import evidence as ev
from evidence.search.engines import ENGINES

LAYERS = [
    "rigorous",
    "core",
    "plots",
    "formulas",
    "inputs",
    "ranges",
    "simulators",
    "problem",
    "geometry",
    "sampling",
    "proofs",
    "engines",
    "search",
    "results",
    "methods",
    "analysis",
    "files",
    "report",
    "cli",
]
STORED = ROOT / "tests" / "stored"


def imports():
    """For each module, the modules of the package that it imports anywhere."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "evidence").glob("*/**/*.py")
    }
    graph = {}
    for module, path in paths.items():
        statements = [
            node for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(node, ast.ImportFrom)
        ]
        named = {
            name for node in statements for each in node.names for name in (node.module, f"{node.module}.{each.name}")
        }
        assert not any(node.level or node.module == "evidence" for node in statements), module
        graph[module] = named & paths.keys()
    return graph


def test_imports_point_down_and_form_no_cycle():
    graph = imports()
    for module, used in graph.items():
        assert all(LAYERS.index(each.split(".")[1]) <= LAYERS.index(module.split(".")[1]) for each in used), module
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def run(*arguments, **options):
    return subprocess.run(list(map(str, arguments)), check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.slow)])
def test_installed_outside_the_checkout(source, tmp_path):
    for name in ("evidence", "examples"):
        shutil.copytree(ROOT / name, Path("project") / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, "project")
    pip, alone = (sys.executable, "-m", "pip"), ("--no-deps", "--no-build-isolation", "--no-index")
    if source == "wheel":
        run(*pip, "wheel", *alone, "./project")
        target = next(Path().glob("*.whl"))
    else:
        for step in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "All"],
        ):
            run("git", *step, cwd="project")
        target = f"git+{(tmp_path / 'project').as_uri()}"
    run(*pip, "install", *alone, "--target", "site", target)
    shutil.rmtree("project")
    # -S keeps the editable install of the checkout out of sight, and None in sys.modules does so for the extras.
    code = (
        f"import sys; sys.path += {['site', *site.getsitepackages()]!r}; "
        "sys.modules.update(openpyxl=None, distributed=None); from evidence.cli import main; main()"
    )
    installed = partial(run, sys.executable, "-X", "utf8", "-S", "-c", code, encoding="utf-8")
    installed("examples", "copied")
    assert "is valid" in installed("check", "copied/experts.toml")
    tutorial.follow(installed)
    assert Path("site/evidence/py.typed").exists() and Path("site/bin/evidence").exists()


def test_format_1_still_opens():
    shutil.copytree(STORED / "1", "stored")
    stored = Path("stored")
    assert ev.dependence_free(ev.read_problem(stored / "problem.toml")).cdf(4) == (0.5, 1)
    assert ev.load(stored / "result.json").cdf(4) == (0.5, 1)
    assert "[0.5, 1]" in command("show", stored / "comparison.json").stdout
    assert command("verify", *stored.glob("certificate*.json")).stdout.count("a valid certificate") == 3
    # The simulator refuses to run, so every value must come from the journal.
    document = as_json("run", stored / "simulator.toml", "--allow-code")
    assert document["methods"]["independent"]["cdf"][0]["lower"] == 0.5


def test_the_architecture_page_names_every_layer_and_engine_and_only_real_files():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(\w+)` \|", page.split("\n## ")[0], re.M) == LAYERS[::-1]
    listed = page.split("## The engines")[1].split("\n## ")[0]
    assert set(re.findall(r"`([A-Z]\w+)`", listed)) == {kind.__name__ for kind in ENGINES}
    for path in re.findall(r"`([\w/]+/[\w.]+)`", page):
        assert path == "x/x" or (ROOT / path).exists() or (ROOT / "evidence" / path).exists(), path


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "evidence").rglob("*.py"))
    names = Counter(node.name.lstrip("_") for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
