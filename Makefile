PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: demo test lint samples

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

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
