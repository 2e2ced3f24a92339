PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test lint docs bench clean

run: .venv/.installed
	$(BIN)/reldsl eval models/board.rel
	@echo
	$(BIN)/reldsl formula models/board.rel

test: .venv/.developing
	$(BIN)/python -m pytest -q -n auto

lint: .venv/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict reldsl
	$(BIN)/lint-imports
	$(BIN)/reldsl check --strict models reldsl/std
	$(BIN)/reldsl fmt --check models reldsl/std

docs: .venv/.developing
	$(BIN)/python -m tools.reference

# make bench ARALIA=folder BENCH="--only trees --write docs/performance.md"
# A peer that cannot be installed is reported as missing, so those steps may fail.
bench: .venv/.installed
	-$(MAKE) --no-print-directory build/peers/.installed
	-command -v scram >/dev/null || apt-get install --yes scram
	$(BIN)/python -m benchmarks $(if $(ARALIA),--aralia "$(ARALIA)") $(BENCH)

build/peers/.installed: benchmarks/peers.txt | $(BIN)/python
	$(BIN)/python -m venv build/peers
	build/peers/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("reldsl needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/.developing: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[all,dev]"
	@touch $@ .venv/.installed

clean:
	rm -rf .venv build dist .mypy_cache .pytest_cache .ruff_cache .hypothesis .import_linter_cache
