# `make demo` and `make test` build .venv on first use. Set PYTHON to choose the interpreter.
PYTHON ?= $(shell for p in python3 python3.12 python3.13 python3.14; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
FOLDERS := data diagnostics models ops samplers
VIEW := build/view

.PHONY: demo test test-slow test-all lint view wheel-check notebooks benchmarks docs oldest constraints

demo: .venv/installed
	$(BIN)/termzoo outlook --overwrite

test: .venv/installed
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not slow"

test-slow: .venv/installed
	$(BIN)/pytest -q -n 2 --dist worksteal -m slow

test-all: .venv/installed
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/installed view
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tools/check_groups.py
	cd $(VIEW) && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p termzoo
	cd $(VIEW) && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache

# The source in its installed shape, for tools that do not follow setuptools' package-dir.
view:
	rm -rf $(VIEW)/termzoo && mkdir -p $(VIEW)/termzoo
	for entry in termzoo/* $(FOLDERS); do ln -s ../../../$$entry $(VIEW)/termzoo/; done

wheel-check: .venv/installed
	bash tools/check_wheel.sh

notebooks: .venv/installed
	$(BIN)/python tools/run_notebooks.py

benchmarks: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[benchmarks]"
	$(BIN)/python benchmarks/run.py $(ONLY)

docs: .venv/installed view
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[docs]"
	$(BIN)/mkdocs build --strict

oldest: .venv/installed
	bash tools/check_oldest.sh

constraints:
	$(BIN)/pip freeze --exclude-editable > constraints.txt

.venv/installed: pyproject.toml constraints.txt
	@test -n "$(PYTHON)" || { echo "termzoo needs Python 3.12 or later: make PYTHON=/path/to/python"; exit 1; }
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
