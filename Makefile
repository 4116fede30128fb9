PYTHON ?= python3
VENV := .venv
PACKAGES := channel_models radio_node reports tne topologies
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

# `make oldest` and `make newest` try tne with those libraries, which they install into this folder.
TRIAL ?= build/$@
# Prints each lower bound of the product and of its extras for users as an exact version.
LOWER_BOUNDS := import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	extras = project["optional-dependencies"]; \
	print("\n".join(project["dependencies"] + extras["learn"] + extras["cluster"]).replace(">=", "=="))

.PHONY: run install test quick lint site oldest newest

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

site: $(VENV)/.dev
	$(BIN)/mkdocs build --strict --quiet

oldest newest:
	$(PYTHON) -m venv $(TRIAL)
	$(PYTHON) -c '$(if $(filter oldest,$@),$(LOWER_BOUNDS))' > $(TRIAL)/pins.txt
	$(TRIAL)/bin/python -m pip install --quiet --disable-pip-version-check --upgrade --upgrade-strategy eager \
		--prefer-binary --constraint $(TRIAL)/pins.txt --editable '.[learn,cluster]'
	$(TRIAL)/bin/python tests/trial.py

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
