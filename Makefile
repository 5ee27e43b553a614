PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint bench docs pins

install: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Holdbook needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --editable .
	$(BIN)/python -m compileall -q metrics_core pipelines
	@touch $@

demo: install
	$(BIN)/holdbook demo

test: install
	$(BIN)/pytest --numprocesses 2 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt beangrow pyxirr
	$(BIN)/python -m benchmarks

# Rewrites the pages that are generated from the schemas.
docs: install
	$(BIN)/python -m pipelines.reference docs

# Needs uv. The pins carry no download addresses, so they work with any package index.
pins:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate --output-file requirements.txt
