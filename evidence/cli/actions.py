"""What each command does."""

import contextlib
import os
import shutil
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from evidence.analysis import audit as audits
from evidence.analysis.compare import METHODS, start
from evidence.analysis.comparison import Comparison
from evidence.cli.outputs import Outputs
from evidence.cli.terminal import say, screen, stopping_in_order
from evidence.core.bounds import pair_text
from evidence.core.display import text_table
from evidence.core.errors import EvidenceError, listed, located, one_of, suggest, warn
from evidence.core.storage import to_json, write_text
from evidence.files import dakota, offline, rounds
from evidence.files.envelopes import read_envelope
from evidence.files.job import job_size
from evidence.files.model_section import files_of
from evidence.files.problem_file import Study, read_study
from evidence.files.rare_events import NOT_PLANNED, rare_request, run_with_rare_events
from evidence.files.saved import restored, stored
from evidence.files.study import run_study
from evidence.problem.problem import Problem, case_of, prepared, problem_of
from evidence.proofs.certificate import Certificate
from evidence.results.result import Result
from evidence.simulators.blackbox import BlackBox
from evidence.simulators.pool import worker_pool
from evidence.simulators.simulator import RunsPrograms

_CANDIDATES = ("hybrid_average", "hybrid_guyonnet", *METHODS)
_STATUS = {audits.CONSERVATIVE: 0, audits.NOT_CONSERVATIVE: 1, audits.UNDECIDED: 3}


def _shipped() -> Path:
    """The examples: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / "examples" if (package / "examples").is_dir() else package.parent / "examples"


def _require_new(path: Path, force: bool) -> None:
    if os.path.exists(path) and not force:
        raise EvidenceError(f"{path} exists; choose another name, or add --force to replace it")


def init(file: Path, force: bool) -> None:
    _require_new(file, force)
    write_text(file, (_shipped() / "starter.toml").read_text(encoding="utf-8"))
    say(f"Wrote {file}. Edit it, then: evidence run {file}")


def examples(folder: Path) -> None:
    try:
        shutil.copytree(
            _shipped(),
            folder,
            ignore=shutil.ignore_patterns("__pycache__"),
            dirs_exist_ok=folder.is_dir() and not any(folder.iterdir()),
        )
    except OSError as error:
        raise EvidenceError(f"cannot copy the examples to {folder}: {error.strerror}; name a new folder") from None
    say(f"Copied the examples to {folder}. Try: evidence run {folder / 'main.toml'}")


def check(file: Path) -> None:
    study = read_study(file)
    with located(str(file)):
        size = job_size(study)
    notes = [f"- {name}: {note}" for name, each in study.problem.inputs.items() for note in each.notes]
    say("\n\n".join(filter(None, [repr(study.problem), "\n".join(notes), "\n".join(size), f"{file} is valid."])))


@contextlib.contextmanager
def _executor(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    if workers and scheduler:
        raise EvidenceError("give --workers or --scheduler, not both")
    if scheduler:
        try:
            from distributed import Client

            client = Client(scheduler, timeout=10, set_as_default=False)
        except ImportError:
            raise EvidenceError("--scheduler needs Dask: install the extra 'dask'") from None
        except (OSError, ValueError) as error:
            raise EvidenceError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
        with client:
            yield client
    elif workers:
        with worker_pool(workers) as pool:
            yield pool
    else:
        yield None


def _signals(study: Study) -> contextlib.AbstractContextManager[None]:
    """Only programs need an orderly end. A handler would make other studies sit out a long call into compiled code."""
    models = case_of(study.problem).models.values()
    programs = any(isinstance(m, BlackBox) and isinstance(m.runner.simulator.function, RunsPrograms) for m in models)
    return stopping_in_order() if programs else contextlib.nullcontext()


def run(
    file: Path,
    allow_code: bool,
    journal: Path | None,
    workers: int | None,
    scheduler: str | None,
    **wanted: Any,
) -> None:
    outputs = Outputs(**wanted)
    outputs.check(*filter(None, (file, journal)))
    with screen():
        study = read_study(file, allow_code=allow_code, journal=journal)
    outputs.check_for(study)
    with _signals(study), _executor(workers, scheduler) as executor:
        with screen() as shown, located(str(file)):
            comparisons = run_with_rare_events(study, executor, shown.progress, partial(outputs.print_early, shown.say))
            rankings = outputs.rankings(comparisons)
        outputs.deliver(comparisons, rankings, file, "run", file.name, *["--allow-code"] * study.runs_code)


def _offline_study(file: Path) -> Study:
    study = read_study(file)
    with located(str(file)):
        if rare_request(study):
            say(NOT_PLANNED, error=True)
    return study


def plan(file: Path, done: list[Path], out: Path, force: bool) -> None:
    _require_new(out, force)
    study = _offline_study(file)
    Outputs(csv=out).check_for(study, *done)
    if offline.in_rounds(study):
        _plan_round(study, file, done, out)
        return
    if done:
        raise EvidenceError(f"{file} has no budget of runs, so its plan has one round; use 'evidence collect'")
    with located(str(file)):
        points = offline.planned(study)
        offline.write_runs(study, points, out, 1)
    say(
        f"The study needs {len(points):,} runs. Wrote {out}.\n"
        f"Fill in {listed(study.problem.outputs)}, then: evidence collect {file} {out}"
    )


def _plan_round(study: Study, file: Path, done: list[Path], out: Path) -> None:
    with screen(), located(str(file)):
        numbers = rounds.write_round(study, done, out)
    so_far = " ".join(map(str, [file, *done]))
    if not numbers:
        say(f"The study needs no more runs, so {out} was not written. Finish with: evidence collect {so_far}")
        return
    say(
        f"The next round is runs {numbers[0]:,} to {numbers[-1]:,}, of a budget of {study.settings['runs']:,}. "
        f"Wrote {out}.\nFill in {listed(study.problem.outputs)}, then: evidence plan {so_far} {out} --out NEXT.csv"
    )


def collect(file: Path, runs: list[Path], **wanted: Any) -> None:
    outputs = Outputs(**wanted)
    study = _offline_study(file)
    outputs.check_for(study, *runs)
    with screen() as shown, located(str(file)):
        if offline.in_rounds(study):
            study, unfinished = rounds.collected(study, runs)
        else:
            study, unfinished = offline.collected(study, runs), False
        comparisons = run_study(study, None, shown.progress)
        if unfinished:
            warn("These bounds are from the rounds so far. 'evidence plan' with the same tables writes the next.")
    outputs.deliver(comparisons, [None] * len(comparisons), file, "collect", file.name, *(each.name for each in runs))


def _quantiles_text(document: Mapping[str, Any]) -> str:
    (method,) = document["methods"].values()
    rows = [
        [
            f"{float(each['probability']):g} quantile",
            pair_text(float(each["lower"]), float(each["upper"])),
            each["guarantee"],
        ]
        for each in method["quantiles"]
    ]
    return "\n".join([text_table([method["label"], "bounds", "guarantee"], rows), *document["notes"]])


def show(file: Path, **wanted: Any) -> None:
    outputs = Outputs(**wanted)
    outputs.check(file)
    comparisons = stored(file)
    outputs.check_for_saved(comparisons, file)
    if comparisons[0].document["kind"] == "result":
        if outputs.report:
            raise EvidenceError(f"a report needs a saved comparison, and {file} holds one method's result")
        outputs.write_envelopes(comparisons)
        say(_quantiles_text(comparisons[0].document))
        return
    if outputs.report:  # it draws the inputs and ranks them, which takes the problem itself
        loaded = restored(file)
        assert not isinstance(loaded, Result)
        comparisons = list(loaded.values()) if isinstance(loaded, dict) else [loaded]
    outputs.deliver(comparisons, outputs.rankings(comparisons), file)


def verify(files: list[Path]) -> None:
    for file in files:
        certificate = Certificate.load(file)
        with located(str(file)):
            trusted = certificate.trusted()
        say("\n".join([f"{file}: a valid {certificate}", "It trusts:", *(f"- {each}" for each in trusted)]))


def _candidate(name: str, problem: Problem, study: Study, samples: int | None, method: str | None) -> Any:
    key = name.casefold().replace("-", "_")
    if key in _CANDIDATES:
        found = start(problem, "hybrid" if key.startswith("hybrid") else key, {"seed": 0, **study.settings})
        return found[-1 if key == "hybrid_guyonnet" else 0]
    if not os.path.exists(name):
        raise EvidenceError(f"{name!r} is neither a file nor a method. {suggest(name, _CANDIDATES)}")
    if not name.casefold().endswith(".json"):
        return read_envelope(name, samples=samples, method=method)
    loaded = restored(name)
    if isinstance(loaded, dict):
        if (output := problem.outputs[0]) not in loaded:
            raise EvidenceError(f"{name} has no results for {output}, only for {listed(loaded)}")
        loaded = loaded[output]
    return loaded.results[one_of(method, loaded.results, "--method")] if isinstance(loaded, Comparison) else loaded


def audit(
    file: Path,
    candidate: str,
    allow_code: bool,
    journal: Path | None,
    workers: int | None,
    scheduler: str | None,
    **options: Any,
) -> int:
    with screen():
        study = read_study(file, allow_code=allow_code, journal=journal)
    against = one_of(options["against"], METHODS[:2], "reference")
    with _signals(study), _executor(workers, scheduler) as executor, screen() as shown:
        if options["output"] is None and len(study.problem.outputs) > 1:
            raise EvidenceError(
                f"{file} has several outputs ({listed(study.problem.outputs)}); choose one with --output"
            )
        output = options["output"] or study.problem.outputs[0]
        problem = problem_of(prepared(study.problem[output], executor, shown.progress))
        judged = _candidate(candidate, problem, study, options["samples"], options["method"])
        reference = start(problem, against, study.settings)[0]
        found = audits.audit(judged, reference, confidence=study.settings.get("confidence", 0.95))
    proof = found.dependence
    if options["json"]:
        cells = [{"inputs": box, "mass": mass, "meets": hit} for box, mass, hit in proof.joint] if proof else None
        head = {"format": 1, "kind": "audit", "candidate": found.candidate, "reference": against}
        say(to_json(head | found.to_dict() | {"dependence": cells}))
    else:
        say(str(found) + (f"\n\nThe dependence that breaks it: {proof}" if proof else ""))
    return _STATUS[found.verdict]


def import_dakota(study: Path, out: Path, model: str | None, block: str | None, force: bool) -> None:
    _require_new(out, force)
    Outputs(save=out).check(study)
    found = dakota.read_dakota(study, block, driver=not model, folder=out.parent)
    # All that lies beside the study may be listed for its driver, even the problem file of an earlier import.
    Outputs(save=out).check(*(path for path in files_of(found.driver, out.parent) if path.suffix != ".toml"))
    how = f'--model "{dakota.model_outline(found)}"'
    if model:
        several = f" (for {len(found.outputs)} responses, write {how})" * (len(found.outputs) > 1)
        with located(f"--model{several}"):
            Problem(model, found.inputs, found.dependence, outputs=found.outputs)
    write_text(out, dakota.problem_text(found, model))
    say(f"Wrote {out} with the inputs {listed(found.inputs)}.")
    if found.driver:
        say(
            "Its model is the study's driver. See the size of the job with 'evidence check', and run with --allow-code."
        )
    elif not model:
        say(f"Add the model to it before you run it, or import again with {how}.")
    if found.left_out:
        say("Not carried over as it stood:\n" + "\n".join(f"- {line}" for line in found.left_out))
