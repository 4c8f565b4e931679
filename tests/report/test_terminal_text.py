"""What a comparison prints."""

from dataclasses import replace

from helpers import ROOT, command, small_table

import evidence as ev


def compared(**options):
    return ev.compare(small_table(), [4], samples=200, **options)


def test_the_table_has_the_requirements_own_event_for_every_method():
    comparison = compared(requirement="P(Y > 4) <= 0.6")
    header, rows = comparison.table()
    assert header == ["method", "guarantee", "P(Y > 4)", "P(Y ≤ 4)"]
    assert rows[1] == ["dependence-free", "exact", "[0, 0.5]", "[0.5, 1]"]
    assert all(row[2].startswith("[") for row in rows) and "P(Y &gt; 4)" in comparison._repr_html_()
    assert compared(requirement="P(Y <= 4) <= 0.6").table()[0] == ["method", "guarantee", "P(Y ≤ 4)"]


def test_the_head_needs_no_envelope_and_no_audit():
    comparison = compared(requirement="P(Y > 4) <= 0.6")
    document = comparison.to_dict()
    for method in document["methods"].values():
        del method["envelope"]
        method.pop("audit", None)
    head = replace(comparison, document=document).head_text()
    assert head.startswith("The requirement") and comparison.text() == f"{head}\n\n{comparison.rest_text()}"


def test_the_audit_is_one_table_and_one_sentence_unless_verbose():
    stored = ROOT / "tests" / "stored" / "1" / "comparison.json"
    short, long = (command("show", stored, *flags).stdout for flags in ([], ["--verbose"]))
    (audit,) = (block for block in short.split("\n\n") if block.startswith("audit of"))
    assert "against dependence-free" in audit and len(audit.splitlines()) <= 6
    assert "- Hybrid Guyonnet" in long and "- Hybrid Guyonnet" not in short


def test_a_requirement_stated_as_at_least_shows_its_own_event_too():
    comparison = compared(requirement="P(Y < 4) >= 40%")
    header, rows = comparison.table()
    assert header[2:4] == ["P(Y < 4)", "P(Y ≥ 4)"] and "stated as P(Y < 4) ≥ 0.4" in " ".join(comparison.text().split())
    assert rows[1][2] == repr(ev.dependence_free(small_table()).probability(ev.below(4))).removesuffix(" (exact)")


def test_no_line_ends_between_two_bounds():
    comparison = compared(requirement="P(Y > 4) <= 0.6")
    for width in range(60, 131):
        assert all(line.count("[") == line.count("]") for line in comparison.text(width).splitlines())
