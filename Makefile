PYTHON ?= python3
BIN := .venv/bin
PYTEST = $(BIN)/python -m pytest -n 2 --dist loadfile

.PHONY: run test test-slow quick coverage floors lint

run: .venv/installed
	$(BIN)/python -m sabs_core $(ARGS)

test: .venv/installed-dev
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/installed-dev
	$(PYTEST) -m slow $(ARGS)

quick: .venv/installed-dev
	$(PYTEST) -m "not browser and not slow" $(ARGS)

coverage: .venv/installed-dev
	$(PYTEST) --cov --cov-report term:skip-covered $(ARGS)

floors: BIN := .venv/floors/bin
floors:
	$(PYTHON) -m venv --clear .venv/floors
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\([^,"]*\).*/\1==\2/p' pyproject.toml > .venv/floors/wanted.txt
	grep -v '^-r' requirements-dev.txt >> .venv/floors/wanted.txt
	$(BIN)/python -m pip install --quiet -r .venv/floors/wanted.txt --editable .
	$(PYTEST) $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) run.py --install-only

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	touch $@
