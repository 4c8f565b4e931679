"""Files that an editor or another tool has written again."""

import json
import math
from pathlib import Path

import pytest
from helpers import command, write

import evidence as ev

PROBLEM = 'model = "x"\nunits = { x = "µm" }\n[inputs]\nx = 1'


def unsorted_problem():
    return ev.Problem("z + a", {"z": ev.focal([(0, 1, 0.2), (1, 2, 0.5), (2, 3, 0.3)]), "a": ev.data([1, 4])})


def rewritten(path, change=lambda document: None, **options):
    document = json.loads(Path(path).read_text())
    change(document)
    return write(path, json.dumps(document, **options))


def test_sorting_the_keys_changes_nothing():
    ev.dependence_free(unsorted_problem()).cdf(4).certificate.save("proof.json")
    assert ev.Certificate.load(rewritten("proof.json", sort_keys=True)).verify()
    ev.save(sampled := ev.monte_carlo(unsorted_problem(), samples=500, seed=0), "result.json")
    assert tuple(ev.load(rewritten("result.json", sort_keys=True)).mean()) == tuple(sampled.mean())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda document: document["envelope"]["lower"].__setitem__(0, math.nan), "holds NaN"),
        (lambda document: document["quantiles"][0].update(guarantee="Exact"), "the guarantee 'Exact' is not one of"),
        (lambda document: document.update(format="1"), "a plain whole number"),
    ],
)
def test_damage_is_named(change, words):
    ev.save(ev.independent(unsorted_problem()), "result.json")
    assert words in command("show", rewritten("result.json", change), status=2).stderr


def test_a_guess_at_the_code_page_is_told():
    Path("p.toml").write_bytes(PROBLEM.encode("cp1252"))
    with pytest.warns(ev.EvidenceWarning, match=r"line 2 of p\.toml is not UTF-8"):
        assert ev.read_problem("p.toml").units == {"x": "µm"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_unicode_needs_no_warning(encoding):
    Path("p.toml").write_bytes(PROBLEM.encode(encoding))
    assert ev.read_problem("p.toml").units == {"x": "µm"}
