PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench studies docs install tools

demo: install
	$(BIN)/dcsblocks demo

test: export NUMBA_BOUNDSCHECK ?= 1
test: install tools
	$(BIN)/python -m dcsblocks.engine.precompile
	@# One worker more than there are cores, as many tests wait on the clock.
	$(BIN)/pytest -ra -n $$(($$(nproc) + 1)) --dist worksteal

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	for name in scan timing footprint online gateway virtual identify; do $(BIN)/python benchmarks/$$name.py || exit; done

studies: install
	$(BIN)/python -m benchmarks.studies

docs: install
	$(BIN)/python docs/generate.py

install: .venv/installed

tools:
	@tests/interop/install

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "dcsblocks needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@# The pins are those tested with Python 3.11.
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable ".[dev]"
	touch $@
