PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint export docs lab

demo: .venv/.user
	$(BIN)/panel-effects demo --report demo-report.html

test: .venv/.dev
	$(BIN)/pytest -n auto --dist loadgroup -q

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lab: .venv/.lab
	$(BIN)/jupyter lab nbs/00_start/00_first.ipynb

export: .venv/.dev
	$(BIN)/python tools/export.py

docs: .venv/.dev
	if command -v quarto >/dev/null; then $(BIN)/nbdev_docs; \
	else $(BIN)/python tools/build_site.py; fi

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.user: settings.ini setup.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.lab: settings.ini setup.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[lab]'
	touch $@ .venv/.user

.venv/.dev: settings.ini setup.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/.user
