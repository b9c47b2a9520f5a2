# Each target builds what it needs in .venv. Choose the interpreter with `make PYTHON=python3.13`.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs lowest newest benchmarks

demo: .venv/.runs
	$(BIN)/frm-emu run

test: .venv/.tests
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.tests
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

# This one needs the oldest Python that the project supports, and makes an environment of its own.
lowest:
	$(PYTHON) .ci/lowest.py

# This one takes its Python from conda-forge, and does nothing if micromamba is absent.
newest:
	$(PYTHON) .ci/newest.py

benchmarks: .venv/.runs
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.tests: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.runs
