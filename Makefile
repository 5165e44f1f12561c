PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo quick test lowest lint bench dictionary constraints
.SECONDARY:

demo: .venv/installed-app
	$(BIN)/rotwin demo

quick: lint
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow" $(PYTEST_ARGS)

# One worker more than the two cores, as tests of servers spend much of their time waiting.
test: lint
	$(BIN)/python -m compileall -q app connectors dags twin
	$(BIN)/pytest --numprocesses 3 --dist loadgroup $(PYTEST_ARGS)

# The quick tests, with every lower bound in pyproject.toml as the exact version.
lowest: .venv-lowest/installed
	.venv-lowest/bin/pytest -m "lowest or not slow" $(PYTEST_ARGS)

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

.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	grep -oE '"[a-z][a-z0-9_-]*(\[[a-z,]+\])?>=[0-9.]+' pyproject.toml \
		| sed -E 's/"|\[.*\]//g; s/>=/==/' > $(@D)/lowest.txt
	$(@D)/bin/pip install --quiet --constraint $(@D)/lowest.txt hatchling editables
	$(@D)/bin/pip install --quiet --constraint $(@D)/lowest.txt --no-compile --no-build-isolation \
		--editable '.[quick]'
	@touch $@

# Kerberos' bindings are built from source, so only where its headers are. Else its tests skip.
KERBEROS := $(if $(shell command -v krb5-config),kerberos)

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.$(if $(filter app,$*),,[$*])'
	$(if $(filter-out app,$*),$(if $(KERBEROS),$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[$(KERBEROS)]'))
	@touch $@
