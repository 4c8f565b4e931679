"""A problem file's `rare_event`, from the command to the saved result and the report."""

from pathlib import Path

import pytest
from helpers import as_json, command, write
from scipy import stats

START = 'methods = ["independent"]\nn = 20\nthresholds = [0]\n'
INPUTS = "\n[inputs]\nx = { normal = [0, 1] }\n"


def study(*lines, model='"x"'):
    return write("p.toml", f"model = {model}\n{START}" + "\n".join(lines) + INPUTS)


def test_each_requirement_gets_an_estimate_and_keeps_its_verdict():
    model, asked = '{ a = "x", b = "2*x" }', 'requirement = ["P(a > 4) <= 1e-4", "P(b >= -9) >= 0.999999"]'
    plain = as_json("run", study(asked, model=model), "--save", "plain.json")
    document = as_json("run", study(asked, "rare_event = { runs = 8000, seed = 3 }", model=model), "--save", "r.json")
    for name, truth in (("a", stats.norm.sf(4)), ("b", stats.norm.sf(4.5))):
        (found,) = document["outputs"][name].pop("rare_events")
        assert (found["guarantee"], found["seed"]) == ("estimate", 3) and found["runs"] <= 8000
        assert found["upper_ci"][0] < truth < found["upper_ci"][1]
    assert document["outputs"] == plain["outputs"]
    assert command("show", "r.json").stdout.count("Rare-event estimate of") == 2
    assert "at most 8,000 more runs" in command("check", "p.toml").stdout


def test_the_command_and_the_report_mark_it():
    printed = command(
        "run", study('requirement = "P(Y > 4) <= 1e-4"', "rare_event = true"), "--report", "r.html"
    ).stdout
    assert "Rare-event estimate of P(Y > 4)" in printed
    assert "is not a bound, and has no part in the verdict" in Path("r.html").read_text(encoding="utf-8")


def test_a_plan_leaves_it_out_and_says_so():
    model = '{ offline = true, monotone = { x = "increasing" } }'
    file = study('requirement = "P(Y > 4) <= 1e-4"', "rare_event = true", model=model)
    assert "rare_event is left out" in command("plan", file, "--out", "runs.csv").output


@pytest.mark.parametrize(
    ("line", "words"),
    [("rare_event = 5", "expected true"), ("rare_event = { run = 500 }", "runs"), ("rare_event = true", "add one")],
)
def test_mistakes_are_named(line, words):
    assert words in command("check", study(line), status=2).output
