"""Print the lowest version of each run-time dependency, as arguments for pip."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
wanted = project["dependencies"] + extras["dask"] + extras["excel"]
sys.stdout.write(" ".join(each.replace(">=", "==") for each in wanted))
