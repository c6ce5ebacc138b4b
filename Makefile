# Each target sets up what it needs in .venv. Choose the interpreter with PYTHON=python3.12.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Nothing is compiled on installation, so let Python keep what it compiles on import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-arm lint docs benchmark clean

demo: $(VENV)/.plot
	$(BIN)/gpugeo demo --overwrite

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

test-arm: | $(BIN)/python
	PYTHON=$(BIN)/python .ci/arm

docs: $(VENV)/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.dev
	$(BIN)/python -m benchmarks

clean:
	rm -rf $(VENV) build gpugeo-demo*

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gpugeo needs Python 3.11 or newer")'
	$(PYTHON) -m venv $(VENV)

# The stamp's name is the extra to install.
$(VENV)/.plot $(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --prefer-binary --editable ".[$(subst .,,$(@F))]"
	touch $@
