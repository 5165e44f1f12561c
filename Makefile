PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo quick test lint bench dictionary constraints
.SECONDARY:

demo: .venv/installed-app
	$(BIN)/rotwin demo

quick: lint
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow" $(PYTEST_ARGS)

# One worker more than the two cores, as tests of servers spend much of their time waiting.
test: lint
	$(BIN)/python -m compileall -q app connectors dags twin
	$(BIN)/pytest --numprocesses 3 --dist loadgroup $(PYTEST_ARGS)

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-bench
	$(BIN)/python -m tests.benchmarks $(AREAS)

dictionary: .venv/installed-test
	$(BIN)/python -m tests.manual.dictionary

# Pin what is installed now, once `make test` passes on it.
constraints:
	$(BIN)/pip list --format freeze --exclude ro-twin --exclude pip > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("ro-twin needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.$(if $(filter app,$*),,[$*])'
	@touch $@
