# Every target sets up what it needs in .venv, or lowest-check in .venv-lowest.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4
LOWEST := .venv-lowest/bin
# The tests that lean most on other libraries.
LOWEST_TESTS ?= tests/archive tests/cli tests/export/test_outputs.py tests/fem tests/formats tests/model \
	tests/meshing/generated tests/result tests/storage tests/studies/test_sweep.py
# The matrices are small, so more BLAS threads only get in each other's way.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test test-slow test-all lint wheel-check lowest-check validate survey benchmark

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

lowest-check: .venv-lowest/installed  ## test with the oldest versions that pyproject.toml allows
	$(LOWEST)/pytest -q -m "not slow" $(LOWEST_TESTS)

validate: .venv/installed-peers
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

# Click is named so that it too is as old as its dependents allow, and pandas so that it suits the old NumPy.
# The test tools have no bounds, and come first.
.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	$(LOWEST)/python -m pip install --quiet uv pytest hypothesis jsonschema
	$(LOWEST)/uv pip install --quiet --python $(LOWEST)/python --resolution lowest-direct \
		--requirement pyproject.toml --extra cluster --extra vtk --editable . click 'pandas>=2.2'
	touch $@
