PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint soak benchmark compose-check

demo: $(VENV)/.has-core
	$(BIN)/gridveil demo --out out

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -q -n 2

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

soak: $(VENV)/.has-test
	$(BIN)/python tests/soak.py

benchmark: $(VENV)/.has-benchmark
	$(BIN)/python benchmarks/convergence.py
	$(BIN)/python benchmarks/round_cost.py
	$(BIN)/python benchmarks/scale.py

compose-check: $(VENV)/.has-test
	$(BIN)/python tests/engine/check_compose.py $(SCENARIO)

$(VENV)/.has-core: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("gridveil needs Python 3.11 or later: make PYTHON=python3.11" * (sys.version_info < (3, 11)) or 0)'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.has-%: $(VENV)/.has-core
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
