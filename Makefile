PYTHON ?= python3
VENV := .venv
PACKAGES := channel_models radio_node reports tne topologies
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run install test quick lint

run: $(VENV)/.product
	$(BIN)/tne run --topology grid --repeat 5

install: $(VENV)/.product

test: $(VENV)/.dev
	$(BIN)/python -m compileall -q $(PACKAGES)
	$(BIN)/pytest -q -n 3 --dist worksteal -m "not wall_clock"
	$(BIN)/pytest -q -m wall_clock

quick: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow and not wall_clock"

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/.made:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tne needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.product: $(VENV)/.made pyproject.toml constraints.txt
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: $(VENV)/.made pyproject.toml constraints.txt
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/.product
