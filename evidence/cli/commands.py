"""The commands and their options. The engine is imported only once one runs, so that --help is quick."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from evidence.cli.terminal import plain_errors, say
from evidence.core.errors import EvidenceError
from evidence.core.version import __version__

app = typer.Typer(
    help="Bounds on P(output <= limit) from partly known inputs, under independence and under any dependence.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _option(help: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, show_default=False, **more)


File = Annotated[Path, typer.Argument(help="A problem file in TOML.", show_default=False)]
Json = Annotated[bool, _option("Print only JSON.", "--json")]
Verbose = Annotated[bool, _option("Say at which thresholds each audited method is too narrow.", "--verbose")]
Plot = Annotated[Path | None, _option("Write the envelopes as a picture.", metavar="OUT.png")]
Report = Annotated[Path | None, _option("Write a self-contained report.", metavar="OUT.html")]
Save = Annotated[Path | None, _option("Write the results, with problem and settings.", metavar="OUT.json")]
Csv = Annotated[Path | None, _option("Write the envelopes as a table.", metavar="OUT.csv")]
AllowCode = Annotated[bool, _option("Let the file run the program or Python code that it names.", "--allow-code")]
Workers = Annotated[int | None, _option("Run the model in this many processes.", min=1, max=1024)]
Scheduler = Annotated[str | None, _option("Run the model on this Dask scheduler.", metavar="ADDRESS")]
Journal = Annotated[Path | None, _option("Keep every run here, and go on from those it has.", metavar="RUNS.db")]
Force = Annotated[bool, _option("Replace a file that exists.", "--force")]


@contextmanager
def _printing() -> Iterator[None]:
    """A standard output that is full is an error like any other. Typer ends quietly on a closed pipe."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        if error.errno != errno.ENOSPC or error.filename:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        raise EvidenceError(f"cannot print: {error.strerror}. Any files that were asked for are written") from None


def _act(name: str, *arguments: Any, **options: Any) -> Any:
    with plain_errors(), _printing():
        from evidence.cli import actions

        return getattr(actions, name)(*arguments, **options)


def _version(asked: bool) -> None:
    if asked:
        say(f"evidence {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[bool, _option("Show the version.", "--version", callback=_version, is_eager=True)] = False,
) -> None:
    pass


@app.command()
def init(file: File = Path("problem.toml"), force: Force = False) -> None:
    """Write a commented problem file that runs."""
    _act("init", file, force)


@app.command()
def examples(
    folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path("evidence-examples"),
) -> None:
    """Copy the examples into a folder."""
    _act("examples", folder)


@app.command()
def check(file: File) -> None:
    """Validate a problem file; show its inputs and the size of the job."""
    _act("check", file)


@app.command()
def run(
    file: File,
    json: Json = False,
    plot: Plot = None,
    report: Report = None,
    save: Save = None,
    csv: Csv = None,
    certificates: Annotated[
        Path | None, _option("Write the proof of each dependence-free bound.", metavar="FOLDER")
    ] = None,
    sensitivity: Annotated[bool, _option("Rank what to learn next.", "--sensitivity")] = False,
    verbose: Verbose = False,
    allow_code: AllowCode = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    journal: Journal = None,
) -> None:
    """Compare all methods on a problem file."""
    files = {"plot": plot, "report": report, "save": save, "csv": csv, "certificates": certificates}
    printed = {"json": json, "sensitivity": sensitivity, "verbose": verbose}
    _act("run", file, allow_code, journal, workers, scheduler, **files, **printed)


@app.command()
def show(
    file: Annotated[Path, typer.Argument(help="Saved results in JSON.", show_default=False)],
    plot: Plot = None,
    report: Report = None,
    csv: Csv = None,
    verbose: Verbose = False,
) -> None:
    """Show saved results again."""
    _act("show", file, plot=plot, report=report, csv=csv, verbose=verbose)


@app.command()
def verify(
    files: Annotated[list[Path], typer.Argument(help="Certificates in JSON.", show_default=False)],
) -> None:
    """Check certificates with no solver, and say what the checks trust."""
    _act("verify", files)


@app.command()
def audit(
    file: File,
    candidate: Annotated[
        str, typer.Argument(help="A method's name, saved results, or another tool's CSV or xlsx.")
    ] = "hybrid_average",
    against: Annotated[str, typer.Option(help="The reference: dependence_free or independent.")] = "dependence_free",
    samples: Annotated[int | None, _option("How many independent draws a table rests on.", min=1)] = None,
    method: Annotated[str | None, _option("Which method to take from a file that holds several.")] = None,
    output: Annotated[str | None, _option("Which output, if the problem has several.")] = None,
    exit_status: Annotated[
        bool, _option("Exit 0 if conservative, 1 if not, and 3 if undecided.", "--exit-status")
    ] = False,
    json: Json = False,
    allow_code: AllowCode = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    journal: Journal = None,
) -> None:
    """Judge whether a method or another tool is conservative."""
    options = {"against": against, "samples": samples, "method": method, "output": output, "json": json}
    status = _act("audit", file, candidate, allow_code, journal, workers, scheduler, **options)
    raise typer.Exit(status if exit_status else 0)


@app.command()
def plan(
    file: File,
    done: Annotated[
        list[Path] | None,
        typer.Argument(help="With a budget of runs: the rounds so far, filled in.", show_default=False),
    ] = None,
    out: Annotated[Path, typer.Option("--out", "-o", help="Where to write the runs.")] = Path("runs.csv"),
    force: Force = False,
) -> None:
    """Count a study's runs and write them as CSV for a batch system."""
    _act("plan", file, done or [], out, force)


@app.command()
def collect(
    file: File,
    runs: Annotated[
        list[Path], typer.Argument(help="The planned runs with their outputs filled in.", show_default=False)
    ],
    json: Json = False,
    plot: Plot = None,
    report: Report = None,
    save: Save = None,
    csv: Csv = None,
    verbose: Verbose = False,
) -> None:
    """Finish a planned study from the outputs of its runs."""
    _act("collect", file, runs, json=json, plot=plot, report=report, save=save, csv=csv, verbose=verbose)


@app.command("import")
def import_(
    study: Annotated[Path, typer.Argument(help="A Dakota input file.", show_default=False)],
    out: Annotated[Path | None, _option("Where to write it; by default beside the study.", "--out", "-o")] = None,
    model: Annotated[
        str | None, _option('A formula in place of the driver; for several responses, "f = ...; g = ...".')
    ] = None,
    block: Annotated[
        str | None, _option("The id of the method, model or variables to import, or the number of a variables block.")
    ] = None,
    force: Force = False,
) -> None:
    """Turn a Dakota study into a problem file."""
    _act("import_dakota", study, out or study.parent / f"{study.stem}.toml", model, block, force)


def main() -> None:
    if sys.argv[1:] and sys.argv[1].casefold().endswith(".toml"):
        say(f"error: a command comes before the file. Try: evidence run {sys.argv[1]}", error=True)
        sys.exit(2)
    app(prog_name="evidence")
