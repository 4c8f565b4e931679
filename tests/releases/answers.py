"""The campaign's problems, answered by whichever `evidence` is imported. `promises.py` runs this in each release."""

import argparse
import json
import warnings
from pathlib import Path

import isolated
import numpy as np
from drawn_problems import draw_event, draw_thresholds, draw_trial

import evidence as ev

FILES = 3
"""One seed in this many also writes its files, which takes longer than the answer."""
QUESTIONS = (
    *[lambda result, trial: result.probability(draw_event(trial)[0])] * 5,
    *[lambda result, trial: result.quantile(float(trial.rng.choice([0.0537, 0.5137, 0.9987])))] * 2,
    lambda result, trial: result.cdf([limit * trial.unit for limit in draw_thresholds(trial)]),
    lambda result, trial: result.mean(),
    lambda result, trial: result.variance(),
    lambda result, trial: result.expected_shortfall(0.8),
)


def answer(seed):
    """The result, and its bounds on the seed's question."""
    warnings.simplefilter("ignore", ev.EvidenceWarning)
    trial = draw_trial(seed)
    result = trial.method(trial.problem, **trial.options)
    return result, QUESTIONS[seed % len(QUESTIONS)](result, trial)


def as_floats(bounds):
    return [np.asarray(end, float).tolist() for end in bounds]


def write(seed, folder):
    """A problem that is refused, or is not answered in time, leaves no file."""
    result, bounds = answer(seed)
    (folder / f"{seed}-answer.json").write_text(json.dumps(as_floats(bounds)), encoding="utf-8")
    if seed % FILES == 0:
        if bounds.certificate is not None:
            bounds.certificate.save(folder / f"{seed}-certificate.json")
        ev.save(result, folder / f"{seed}-result.json")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    isolated.add_arguments(parser)
    parser.add_argument("release", type=Path)
    parser.add_argument("folder", type=Path)
    given = parser.parse_args()
    assert Path(ev.__file__).is_relative_to(given.release), f"{ev.__file__} is not of the release"
    jobs = [("answer", lambda seed: write(seed, given.folder), seed) for seed in range(given.first, given.last)]
    isolated.summarise(isolated.run_all(jobs, given.workers, given.seconds))


if __name__ == "__main__":
    main()
