"""A program that stalls, with children that try to get away, and ways to see whether they are gone."""

import time
from pathlib import Path

# One child stays in the process group, one makes a session of its own, and one is orphaned as well.
STALLS = """#!/bin/sh
sleep 90 & first=$!
setsid sleep 90 > /dev/null 2>&1 & second=$!
third=$(setsid sleep 90 > /dev/null & echo $!)
echo $$ $first $second $third "$PWD" >> "$(dirname "$0")/started.txt"
wait
"""


def stalling_program():
    path = Path("stalls.sh")
    path.write_text(STALLS)
    path.chmod(0o755)
    return ["./stalls.sh", "{x}"]


def eventually(condition, seconds=60):
    limit = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < limit
        time.sleep(0.02)


def started():
    """For each run so far, its processes and its folder."""
    log = Path("started.txt")
    lines = [line.split(maxsplit=4) for line in log.read_text().splitlines()] if log.exists() else []
    return [(words[:4], Path(words[4])) for words in lines]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def processes_are_gone():
    return not any(is_alive(pid) for pids, _ in started() for pid in pids)


def all_is_gone():
    return processes_are_gone() and not any(folder.exists() for _, folder in started())
