# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4
# The matrices are small, so more BLAS threads only get in each other's way.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test test-slow test-all lint wheel-check validate survey benchmark

demo: .venv/installed  ## solve an off-axis patch; tables and figures go to results/off-axis
	$(BIN)/femcilia run off-axis

test: .venv/installed-dev
	$(PYTEST) -m "not slow"

test-slow: .venv/installed-dev
	$(PYTEST) -m slow

test-all: test test-slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: .venv/installed-dev  ## install the wheel in a clean environment and run it there
	bash .ci/check-wheel $(BIN)/python

validate: .venv/installed
	$(BIN)/python -m validation

survey: .venv/installed
	$(BIN)/python -m validation survey -o results/survey

benchmark: .venv/installed-peers
	$(BIN)/python -m validation benchmark -o results/benchmark

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ .venv/installed
