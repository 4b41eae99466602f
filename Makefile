PYTHON ?= python3
BIN := .venv/bin
ENV := .venv/.installed
BENCH := build/bench-venv
YOCTO := build/yocto-venv
PYTEST := pytest -q --numprocesses auto --dist loadgroup
NODE_OPCUA := tests/opcua/node/node_modules/.installed

.PHONY: run test test-yocto lint docs picture node-opcua standard-nodes system-test bench plot soak mutate

run: $(ENV)
	@$(BIN)/ledd run --simulate --config config/demo.toml

# Many tests start ledd anew, and with no bytecode each start would compile it.
test test-yocto: export PYTHONDONTWRITEBYTECODE =

test: $(ENV)
	$(BIN)/$(PYTEST)

test-yocto: $(YOCTO)/.installed
	$(YOCTO)/bin/$(PYTEST) --ignore tests/opcua

lint: $(ENV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

mutate: $(ENV)
	$(BIN)/python -m tools.mutate $(PATHS) $(SAMPLE:%=--sample %) $(SEED:%=--seed %) $(PATIENCE:%=--seconds %) --tests '$(TESTS)'

system-test: $(ENV)
	tests/system/run.sh

bench: $(BENCH)/.installed
	$(BENCH)/bin/python -m benchmarks $(MEASURES)

soak: $(ENV)
	$(BIN)/python -m benchmarks.soak $(MINUTES) $(if $(PLANT),--plant $(PLANT))

plot: $(BENCH)/.installed
	$(BENCH)/bin/python -m benchmarks.plot
	$(BENCH)/bin/python -m benchmarks.color_plot

docs: $(ENV)
	$(BIN)/python tools/make_settings_page.py

picture: $(ENV)
	$(BIN)/python -m tools.make_view_picture

# An independent OPC UA stack. Without it, `make test` skips the tests that use it; CI requires them.
node-opcua: $(NODE_OPCUA)

standard-nodes: $(ENV) $(NODE_OPCUA)
	$(BIN)/python -m tools.make_standard_nodes

$(NODE_OPCUA): tests/opcua/node/package.json
	cd tests/opcua/node && npm install --no-audit --no-fund --ignore-scripts
	@touch $@

# pip compiles no bytecode for an editable install, and a start without it is slower than on a board.
$(ENV): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ledd needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q ledd
	@touch $@

$(BENCH)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(BENCH)
	$(BENCH)/bin/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[bench]'
	$(BENCH)/bin/python -m compileall -q ledd
	@touch $@

# With the dependencies checked against the floors, and then without the two that only OPC UA needs.
$(YOCTO)/.installed: pyproject.toml constraints-yocto.txt
	$(PYTHON) -m venv --clear $(YOCTO)
	$(YOCTO)/bin/pip install --quiet --disable-pip-version-check --constraint constraints-yocto.txt --editable '.[test]'
	$(YOCTO)/bin/pip uninstall --quiet --yes asyncua cryptography
	@touch $@
