"""The code that checking a certificate imports and loads."""

import ast
import json
import subprocess
import sys

from helpers import ROOT

IMPORTED = {
    "rigorous": "any",
    "core": "any",
    "formulas": {"derivative", "domain", "node", "program", "structure"},
    "ranges": {"formula", "linear", "rewriting", "witness"},
    "inputs": {"base", "evidence.focal", "evidence.tabulated"},
    "problem": {"case", "problem", "space"},
    "geometry": {"constraints", "terms", "diagrams.tiers", "diagrams.paths"},
    "plots": {"coupling"},
}
"""What `proofs` itself imports. Only the picture of a joint mass uses `plots`."""
LOADED = {*IMPORTED, "proofs", "simulators"}
"""With all that those import. `Problem` brings in the simulators, though a certificate can name none."""
NEVER_LOADED = {"highspy", "matplotlib"}

VERIFYING = """
import json, sys
import evidence
assert all(evidence.Certificate.load(path).verify() for path in sys.argv[1:])
print(json.dumps(list(sys.modules)))
"""


def test_what_the_checkers_import():
    for path in (ROOT / "evidence" / "proofs").rglob("*.py"):
        nodes = [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)]
        for node in (node for node in nodes if node.module.startswith("evidence.")):
            _, package, *rest = node.module.split(".")
            modules = {".".join(rest)} if rest else {each.name for each in node.names}
            allowed = "any" if package == "proofs" else IMPORTED.get(package, set())
            assert allowed == "any" or modules <= allowed, f"{path.name} imports {node.module}"
        assert not any(node.module.startswith("scipy") for node in nodes), path.name


def test_what_verifying_loads():
    line = [sys.executable, "-c", VERIFYING, *(ROOT / "tests" / "stored").glob("*/certificate*.json")]
    modules = json.loads(subprocess.run(line, check=True, capture_output=True, text=True).stdout)
    assert {name.split(".")[1] for name in modules if name.startswith("evidence.")} <= LOADED
    assert NEVER_LOADED.isdisjoint(modules)
