PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

# Generate n-butane's explicit scheme, reduce it, and compare it with the reduced, MCM-like and SAPRC-like ones.
demo: .venv/installed
	$(BIN)/tropomech generate butane -o demo/explicit.mech
	$(BIN)/tropomech reduce demo/explicit.mech -o demo/reduced
	@# Status 1 says that a scheme is outside the band, which for the last two is a finding and no failure.
	$(BIN)/tropomech compare demo/explicit.mech demo/reduced/reduced.mech mcm-like:butane saprc-like:butane \
		-o demo/comparison || test $$? -eq 1

test: .venv/tested
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/tested
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/tested: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
