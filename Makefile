PYTHON ?= python3
BIN := .venv/bin
ENV := .venv/.installed
BENCH := build/bench-venv
NODE_OPCUA := tests/opcua/node/node_modules/.installed

.PHONY: run test lint docs node-opcua system-test bench plot soak

run: $(ENV)
	@$(BIN)/ledd run --simulate --config config/demo.toml

test: $(ENV)
	$(BIN)/pytest -q

lint: $(ENV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

system-test: $(ENV)
	tests/system/run.sh

bench: $(BENCH)/.installed
	$(BENCH)/bin/python -m benchmarks $(MEASURES)

soak: $(ENV)
	$(BIN)/python -m benchmarks.soak $(MINUTES)

plot: $(BENCH)/.installed
	$(BENCH)/bin/python -m benchmarks.plot

docs: $(ENV)
	$(BIN)/python docs/make_settings_page.py

# An independent OPC UA stack. Without it, `make test` skips the tests that use it; CI requires them.
node-opcua: $(NODE_OPCUA)

$(NODE_OPCUA): tests/opcua/node/package.json
	cd tests/opcua/node && npm install --no-audit --no-fund --ignore-scripts
	@touch $@

$(ENV): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ledd needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	@touch $@

$(BENCH)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(BENCH)
	$(BENCH)/bin/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[bench]'
	$(BENCH)/bin/python -m compileall -q ledd
	@touch $@
