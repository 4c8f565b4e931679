# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test test-slow test-lowest campaign forgeries fuzz releases coverage bench ablation peers notebooks

run: .venv/installed
	$(BIN)/evidence run examples/main.toml --plot out/main.png

test: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow"

# The few tests that take ten seconds or more each.
test-slow: .venv/installed-test
	$(BIN)/pytest -q -n 2 --dist worksteal -m slow

# The suite at the lowest versions that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet -e '.[test]' $$($(PYTHON) .ci/lowest.py)
	.venv-lowest/bin/pytest -q -n 2 --dist worksteal

# Random problems against independent oracles, on all cores. `make campaign FIRST=70 LAST=80` runs a range of seeds.
FIRST ?= 0
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
campaign: .venv/installed
	$(ONE_THREAD) $(BIN)/python tests/campaign/every_trial.py $(FIRST) $(or $(LAST),5000)

# Forged certificates against an oracle.
forgeries: .venv/installed-test
	$(ONE_THREAD) $(BIN)/python tests/proofs/forging.py $(FIRST) $(or $(LAST),5000)

# The tests that draw their cases, with twenty times as many.
fuzz: .venv/installed-test
	FUZZ=20 $(BIN)/pytest -q -n auto $$(grep -rl --include='test_*.py' '"FUZZ"' tests)

# The campaign's problems and every public signature, put to each release and to the checkout.
RELEASES := $(patsubst tests/releases/%.json,build/releases/%,$(wildcard tests/releases/*.json))
releases: .venv/installed $(RELEASES)
	$(ONE_THREAD) PYTHONPATH=tests/campaign $(BIN)/python tests/releases/promises.py $(FIRST) $(or $(LAST),300) $(RELEASES)

build/releases/%:
	mkdir -p $@.part
	git archive --output $@.tar $*
	tar -xf $@.tar -C $@.part
	rm $@.tar
	mv $@.part $@

# Run the notebooks and store their outputs.
notebooks: .venv/installed-test
	$(BIN)/python notebooks/refresh.py

coverage: .venv/installed
	$(BIN)/python benchmarks/coverage.py

bench: .venv/installed
	$(BIN)/python benchmarks/scoreboard.py
	$(BIN)/python benchmarks/run.py
	$(BIN)/python benchmarks/command.py
	$(BIN)/python benchmarks/rare_events.py
	$(BIN)/python benchmarks/few_runs.py

# What each engine and shortcut earns.
ablation: .venv/installed
	$(BIN)/python benchmarks/ablation.py

# The peers pin an old NumPy, so they get an environment of their own.
peers: .venv/installed
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet pba==0.90.4 pyuncertainnumber==0.1.15
	$(BIN)/python benchmarks/run.py peers

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(PIP) -e .
	$(BIN)/python -m compileall -q evidence
	touch $@

.venv/installed-test: pyproject.toml | $(BIN)/python
	$(PIP) -e '.[test]'
	$(BIN)/python -m compileall -q evidence
	touch $@ .venv/installed
