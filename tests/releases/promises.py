"""Does the checkout keep the promises of the releases?

Every public signature still works. A problem of the campaign that a release answered is answered now, and the two
enclosures overlap. The results and certificates that a release wrote open and verify, and so do its examples.
"""

# ruff: noqa: T201

import argparse
import json
import os
import shutil
import subprocess
import sys
import tomllib
from functools import partial
from pathlib import Path

import answers
import isolated
import numpy as np
import surface
from typer.testing import CliRunner

import evidence as ev
from evidence.cli.commands import app

HERE = Path(__file__).parent
CORRECTIONS = tomllib.loads((HERE / "corrections.toml").read_text(encoding="utf-8"))


def in_release(release, script, *words, **options):
    path = os.pathsep.join(map(str, (release, HERE.parent / "campaign")))
    command = [sys.executable, HERE / script, *map(str, words)]
    return subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, check=True, text=True, **options)


def signature_faults(releases):
    faults, recorded = surface.broken_promises(), surface.recorded()
    for release in releases:
        found = in_release(release, "surface.py", release / "docs" / "api.md", stdout=subprocess.PIPE)
        if json.loads(found.stdout) != recorded.get(release.name):
            faults.append(f"{release.name}.json is not what surface.py gives for that release")
    return faults


def example_faults(releases):
    files = [path for release in releases for path in sorted(release.glob("examples/**/*.toml"))]
    checked = {path: CliRunner().invoke(app, ["check", str(path)]) for path in files}
    return [f"{path} is refused: {done.output}" for path, done in checked.items() if done.exit_code]


def collect_answers(release, given):
    """The folder with what a release answers. Its refusals are expected, and go to a log there."""
    folder = given.folder / release.name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    limits = (given.first, given.last, "--workers", given.workers, "--seconds", given.seconds)
    with (folder / "log.txt").open("w") as log:
        in_release(release, "answers.py", *limits, release, folder, stdout=log, stderr=log)
    print(f"{release.name} answered {len(list(folder.glob('*-answer.json')))} of {given.last - given.first}")
    return folder


def overlap(first, second):
    return bool(np.all(np.maximum(first[0], second[0]) <= np.minimum(first[1], second[1])))


def check_files(folder, seed):
    if (path := folder / f"{seed}-certificate.json").exists():
        assert ev.Certificate.load(path).verify(), f"{path} does not verify"
    if (path := folder / f"{seed}-result.json").exists():
        loaded = ev.load(path)
        stored = loaded.saved["quantiles"][1]
        then, now = [float(stored[end]) for end in ("lower", "upper")], loaded.quantile(stored["probability"])
        assert overlap(then, answers.as_floats(now)), f"{path} holds the quantile {then}, and now gives {now}"


def check(folders, seed):
    result, now = answers.answer(seed)
    for folder in folders:
        then = json.loads((folder / f"{seed}-answer.json").read_text(encoding="utf-8"))
        assert overlap(then, answers.as_floats(now)), f"{folder.name} gave {then}, not {now}, for\n{result.problem}"
        check_files(folder, seed)


def promised(folder, seed):
    return (folder / f"{seed}-answer.json").exists() and str(seed) not in CORRECTIONS.get(folder.name, {})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    isolated.add_arguments(parser)
    parser.add_argument("releases", type=Path, nargs="+", help="unpacked, each in a folder named after its commit")
    parser.add_argument("--folder", type=Path, default=Path("build/answers"), help="for what the releases write")
    given = parser.parse_args()
    releases = [each.resolve() for each in given.releases]
    folders, jobs = [collect_answers(release, given) for release in releases], []
    for seed in range(given.first, given.last):
        if answered := [folder for folder in folders if promised(folder, seed)]:
            jobs.append(("answer", partial(check, answered), seed))
    passed = isolated.summarise(isolated.run_all(jobs, given.workers, given.seconds))
    # These come last, since a process that has started a solver's threads is not safe to fork.
    faults = signature_faults(releases) + example_faults(releases)
    print("\n".join(faults) or "Every signature and example of the releases still works.")
    return 0 if passed and jobs and not faults else 1


if __name__ == "__main__":
    sys.exit(main())
