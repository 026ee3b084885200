PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: demo test lint samples bench fuzz

demo: $(INSTALLED)
	$(BIN)/shoudang demo

test: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal --every-rule

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

samples: $(INSTALLED)
	$(BIN)/python -m tests.drops.samples

bench: $(INSTALLED)
	$(BIN)/python -m compileall -q daemon rules
	$(BIN)/python -m benchmarks $(ROWS)

fuzz: $(INSTALLED)
	$(BIN)/pip install --quiet atheris
	for target in names text values xml zip seal; do $(BIN)/python -m tests.fuzz.run $$target $(or $(SECONDS),60) || exit; done

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q daemon rules
	touch $@
