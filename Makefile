PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

.PHONY: demo test test-slow test-image lint docs format test-data

demo: $(VENV)/.installed
	$(BIN)/sifa pipeline test_data/counts.tsv -w demo --drivers test_data/drivers.txt
	$(BIN)/sifa evaluate -w demo --truth test_data
	@echo "Open demo/report.html in a browser."

test: $(VENV)/.installed-dev
	$(PYTEST) --dist loadfile -m "not slow" $(ARGS)

test-slow: $(VENV)/.installed-dev
	$(PYTEST) -m slow $(ARGS)

# ENGINE is docker, podman or buildah. BASE is an image, or a folder that debootstrap has made.
test-image:
	ENGINE="$(ENGINE)" BASE="$(BASE)" tests/container/build-and-run

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.installed-docs
	$(BIN)/mkdocs build --strict

format: $(VENV)/.installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

test-data: $(VENV)/.installed
	$(BIN)/python test_data/regenerate.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("sifa needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev,workflow]'
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[docs]'
	@touch $@ $(VENV)/.installed
