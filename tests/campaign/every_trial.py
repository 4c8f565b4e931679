"""The whole campaign. It lists every seed that fails or does not finish, and then exits with 1."""

import argparse
import sys

import isolated
import loop_trial
import tail_trial
import trial

SCRIPTS = {"trial": (trial.run, 1), "tail_trial": (tail_trial.run, 1), "loop_trial": (loop_trial.run, 10)}
"""Each check, and of how many seeds it takes one."""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    isolated.add_arguments(parser)
    parser.add_argument("--only", choices=SCRIPTS, action="append")
    given = parser.parse_args()
    # The scripts take turns, so that a run that is stopped early has tried some of each.
    jobs = [
        (name, check, seed)
        for seed in range(given.first, given.last)
        for name, (check, step) in SCRIPTS.items()
        if seed % step == 0 and name in (given.only or SCRIPTS)
    ]
    return 0 if isolated.summarise(isolated.run_all(jobs, given.workers, given.seconds)) else 1


if __name__ == "__main__":
    sys.exit(main())
