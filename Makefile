PYTHON ?= python3
BIN := .venv/bin
ENV := .venv/.installed

.PHONY: run test lint docs

run: $(ENV)
	@$(BIN)/ledd run --simulate --config config/demo.toml

test: $(ENV)
	$(BIN)/pytest -q

lint: $(ENV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(ENV)
	$(BIN)/python docs/make_settings_page.py

$(ENV): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ledd needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	@touch $@
