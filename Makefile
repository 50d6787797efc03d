PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILD_INPUTS := setup.cfg setup.py pyproject.toml $(wildcard gi_jax/native/*/*.h gi_jax/native/*/*.cc)

# Without saved bytecode, every process that a test starts takes seconds longer.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint dist

demo: $(VENV)/.installed
	$(BIN)/gi-jax demo

test: $(VENV)/.developer
	$(BIN)/pytest -n 2 --dist=worksteal -m 'not slow'

test-slow: $(VENV)/.developer
	$(BIN)/pytest -n 2 --dist=worksteal -m slow

lint: $(VENV)/.developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

dist: $(VENV)/.developer
	$(BIN)/python -m build

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.developer: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	touch $@ $(VENV)/.installed
