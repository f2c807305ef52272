# Every target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-oldest lint docs benchmarks constraints

demo: $(VENV)/.installed
	$(BIN)/diffmap demo

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

# A short run in a second environment, with every direct dependency at its lower bound.
test-oldest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/oldest
	$(BIN)/uv pip install --quiet --python build/oldest --resolution lowest-direct \
		-r pyproject.toml 'pytest>=8.3'
	build/oldest/bin/python -m pytest --quiet --disable-warnings -m slow tests/test_dependencies.py

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/manual
	@echo Open build/manual/index.html

benchmarks: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks

# Pins the newest versions for CI. Run it on Python 3.11, the oldest that diffmap supports.
constraints: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --extra dev --upgrade --no-header --no-annotate \
		--quiet -o .ci/constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "diffmap needs Python 3.11 to 3.14: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[dev]'
	@touch $@ $(VENV)/.installed
