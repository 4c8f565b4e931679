"""The report, as its reader meets it."""

import base64
import html
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import EXAMPLES, ROOT, command

import evidence as ev
from evidence.report.markup import SMALL, code, illustration, paragraph, table

PROBLEM = ev.Problem(
    "level = surge + tide",
    {"surge": ev.focal([(0, 1, 0.9), (2, 3, 0.1)]), "tide": ev.focal([(0, 1, 0.9), (2, 3, 0.1)])},
    units={"level": "m"},
)


def sections(path="r.html"):
    """The text of each section by its heading."""
    found = re.findall(r"<section><h2>\d\. (.*?)</h2>(.*?)</section>", Path(path).read_text(encoding="utf-8"), re.S)
    return {heading: html.unescape(re.sub("<[^>]*>", "", body)) for heading, body in found}


def reported(problem=PROBLEM, **options):
    ev.write_report(ev.compare(problem, **{"samples": 200, **options}), "r.html")
    return sections()


def test_the_order_is_the_readers_and_the_conclusion_names_no_method():
    page = reported(requirement="P(level > 4.5) <= 0.05")
    assert list(page) == [
        "Conclusion",
        "The model and its inputs",
        "Bounds",
        "What to learn next",
        "Audit of other methods",
    ]
    conclusion = page["Conclusion"]
    assert "the probability that level is above 4.5 m must not exceed 0.05 (1 in 20)" in conclusion
    assert "Met if the inputs are independent" in conclusion
    assert "is 0 to 0.01. The whole range meets" in conclusion and "is 0 to 0.1. Part of that range" in conclusion
    assert not re.search("hybrid|Monte|dependence-free|enclosure", conclusion, re.I)
    assert not re.search(r"\bY\b|[{}]|focal", "".join(page.values()))
    assert "0 to 1 with probability 0.9" in page["The model and its inputs"]
    assert "midway between its bounds, with median 0.5" in page["What to learn next"]


@pytest.mark.parametrize(
    ("requirement", "methods", "said"),
    [
        ("P(level <= 4.5) >= 80%", ["dependence_free"], ["must be at least 0.8", "Met, however the inputs"]),
        ("P(level > -1) <= 0.5", ["dependence_free"], ["Not met, however", "The whole range breaks"]),
        ("P(level > 1.5) <= 0.15", ["independent", "dependence_free"], ["Not met if the inputs are independent"]),
        ("P(level > 1.5) <= 0.5", ["independent"], ["Undecided.", "it may be met, and it may not"]),
        ("P(level > 4.5) <= 0.5", ["monte_carlo"], ["Undecided.", "estimates, not proved bounds"]),
        ((ev.between(7, 8), 0.1), ["dependence_free"], ["the probability of 7 ≤ level ≤ 8"]),
        (None, ["independent"], ["No requirement was stated", "with probability 0.95 is 2 to 4 m"]),
    ],
)
def test_each_verdict_is_said_plainly(requirement, methods, said):
    conclusion = reported(requirement=requirement, methods=methods)["Conclusion"]
    assert all(each in conclusion for each in said), conclusion


def test_a_saved_simulator_keeps_its_inputs_and_its_ranking():
    shutil.copytree(EXAMPLES / "simulator", "lake")
    command("run", "lake/function.toml", "--allow-code", "--sensitivity", "--save", "s.json", "--report", "first.html")
    command("show", "s.json", "--report", "r.html")
    page = sections()
    assert page == sections("first.html") and "about" in page["What to learn next"]
    assert "--allow-code --sensitivity --report first.html" in Path("first.html").read_text(encoding="utf-8")
    assert "increasing in inflow" in page["The model and its inputs"]


def test_a_stored_comparison_of_format_1_is_reported():
    command("show", ROOT / "tests" / "stored" / "1" / "comparison.json", "--report", "r.html", "--plot", "p.png")
    assert "0.5 to 1" in sections()["Bounds"]


def test_numbers_are_held_together_and_text_is_escaped():
    held = re.findall('<span class="number">(.*?)</span>', paragraph("x-1 is -0.5 to 9.2e-06 or -1e+20"))
    assert held == ["-0.5", "9.2e-06", "-1e+20"]
    formula = "a<b*(-1.25e-3*longer_name+2e+10/x**2)-c&d"
    assert html.unescape(re.sub("<[^>]*>", "", code(formula))) == formula and "2e+10/<wbr>" in code(formula)
    assert '"><b>' not in table(["a", '"><b>'], [["1", '"><b>']])


def test_a_saved_comparison_is_ranked_on_its_requirement():
    ev.save(ev.compare(PROBLEM, requirement="P(level > 4.5) <= 0.05", methods=["independent"]), "s.json")
    command("show", "s.json", "--report", "r.html")
    assert "bounds on the probability that level is above 4.5 m are now" in sections()["What to learn next"]


def test_the_double_loop_and_its_notes_stay_in_the_last_section():
    problem = ev.Problem("z = x", {"x": ev.normal([-1, 1], 1)})
    page = reported(problem, thresholds=[0], methods=["independent", "parametric"], n=50)
    last = page.pop("Audit of other methods")
    assert "P(z ≤ 0)the mean of x is 1the mean of x is -1" in last and "double loop" not in "".join(page.values())


def test_a_picture_is_stored_without_needless_digits():
    source = re.search('base64,([^"]*)', illustration(ev.normal([0, 1], 1).plot, "x", size=SMALL))[1]
    outlines = [each.get("d", "") for each in ElementTree.fromstring(base64.b64decode(source)).iter()]
    assert max(map(len, outlines)) > 1000 and not re.search(r"\.\d\d", "".join(outlines))


def test_an_expected_shortfall_is_asked_in_plain_words():
    conclusion = reported(thresholds=[], expected_shortfall=0.99, methods=["independent"])["Conclusion"]
    assert "the mean of level in its highest 1% of cases is " in conclusion
