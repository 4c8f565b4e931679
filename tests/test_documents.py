"""The code in the README, the manual and the notebooks runs, and prints what they say."""

import contextlib
import io
import re
import shlex
import shutil
import tomllib

import nbformat
import pytest
import tutorial
from helpers import EXAMPLES, ROOT, command, write
from nbclient import NotebookClient

import evidence as ev

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.mark.parametrize("page", [page for page in PAGES if page != tutorial.PAGE], ids=lambda page: page.name)
def test_pages(page):
    shutil.copytree(EXAMPLES, "examples")
    text, namespace = page.read_text(encoding="utf-8"), {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(block, namespace)
            promised = re.findall(r"^print\(.*\) +# (.*)$", block, re.MULTILINE)
            assert not promised or printed.getvalue().splitlines() == promised
        elif language == "toml":
            assert tomllib.loads(block)
            if named := re.match(r"# (\w+\.toml)", block):
                write(named[1], block)
        elif language == "sh":
            for line in re.findall(r"^evidence (.*)$", block, re.MULTILINE):
                command(*shlex.split(line))


def test_the_tutorial():
    tutorial.follow(lambda *arguments: command(*arguments).stdout)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page_and_has_the_dyke_right():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert all(f"(docs/{page.name})" in readme for page in PAGES[1:])
    dyke = ev.read_problem(EXAMPLES / "dyke.toml")
    for method in (ev.independent, ev.dependence_free):
        bounds = method(dyke).cdf(0)
        stated = re.search(rf"\| `{method.__name__}`.*\| at most ([\d.]+)% \|", readme)
        assert bounds.upper <= float(stated[1]) / 100 <= 1.05 * bounds.attained[1]


def test_both_spellings_of_each_input_in_the_manual_agree():
    from scipy import stats

    shutil.copy(EXAMPLES / "experts.csv", ".")
    rows = re.findall(
        r"\| `(ev\..*|stats\..*)` \| `(\{.*\})` \|", (ROOT / "docs" / "inputs.md").read_text(encoding="utf-8")
    )
    assert len(rows) > 9
    for python, toml in rows:
        written = ev.read_problem(write("p.toml", f'model = "x"\n[inputs]\nx = {toml}'))
        typed = ev.Problem("x", {"x": eval(python, {"ev": ev, "stats": stats})})
        assert written.inputs["x"].quantile(0.3) == typed.inputs["x"].quantile(0.3)


def test_the_api_page_lists_exactly_the_public_names():
    table = (ROOT / "docs" / "api.md").read_text(encoding="utf-8").split("| Group |")[1].split("\n\n")[0]
    assert set(re.findall(r"`(\w+)`", table)) - {"ValueError"} == set(ev.__all__)


def outputs_of(book):
    return [output for cell in book.cells for output in cell.get("outputs", [])]


def pictures_in(book):
    return sum("image/png" in output.get("data", {}) for output in outputs_of(book))


@each_notebook
def test_notebooks_are_stored_with_clean_outputs(path):
    book = nbformat.read(path, 4)
    assert all(cell.outputs and not cell.metadata for cell in book.cells if cell.cell_type == "code")
    assert not any(each.output_type == "error" or each.get("name") == "stderr" for each in outputs_of(book))
    assert pictures_in(book) and path.stat().st_size < 150_000
    texts = (each.get("text") or each.data["text/plain"] for each in outputs_of(book))
    assert not any(re.search(r"\.py\b| at 0x", text) for text in texts), "a path or an address"


@each_notebook
@pytest.mark.slow
def test_notebooks_still_run(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    stored, fresh = nbformat.read(path, 4), NotebookClient(nbformat.read(path, 4), timeout=120).execute()
    assert pictures_in(fresh) == pictures_in(stored)
