PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-lowest lint soak benchmark compose-check cluster-check

demo: $(VENV)/.has-core
	$(BIN)/gridveil demo --out out

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -q -n 2

# The tests again, on the lowest version of each dependency that pyproject.toml allows.
test-lowest: $(VENV)/.has-core
	$(BIN)/python tests/lowest_versions.py >$(VENV)/lowest.txt
	$(PYTHON) -m venv $(VENV)/lowest
	$(VENV)/lowest/bin/python -m pip install --quiet --constraint $(VENV)/lowest.txt --editable '.[test]'
	$(VENV)/lowest/bin/python -m pytest -q -n 2

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

soak: $(VENV)/.has-test
	$(BIN)/python tests/soak.py

benchmark: $(VENV)/.has-benchmark
	$(BIN)/python benchmarks/convergence.py
	$(BIN)/python benchmarks/homes.py
	$(BIN)/python benchmarks/on_off.py
	$(BIN)/python benchmarks/round_cost.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/slow_link.py
	$(BIN)/python benchmarks/privacy.py attack
	$(BIN)/python benchmarks/privacy.py price
	$(BIN)/python benchmarks/reading.py

compose-check: $(VENV)/.has-test
	$(BIN)/python tests/engine/check_compose.py $(SCENARIO)

cluster-check: $(VENV)/.has-test
	$(BIN)/python -m pytest -q tests/cluster/check_namespaces.py

# Installing compiles the C extension, so a change to it installs again.
$(VENV)/.has-core: pyproject.toml $(wildcard agent_node/answers/*.c)
	@$(PYTHON) -c 'import sys; sys.exit("gridveil needs Python 3.11 or later: make PYTHON=python3.11" * (sys.version_info < (3, 11)) or 0)'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.has-%: $(VENV)/.has-core
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
