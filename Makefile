PYTHON ?= $(shell command -v python3 || command -v python)
VENV ?= .venv
BIN := $(VENV)/bin
# One BLAS thread is the fastest for these small systems, and lets tests run side by side.
export OMP_NUM_THREADS ?= 1

.PHONY: demo test lint bench check-install clean

demo: $(VENV)/installed
	$(BIN)/plantopt design benzene-toluene --out results/benzene-toluene

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

# mypy and import-linter need the folders where an install puts them, under one name.
lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/lint && mkdir -p build/lint
	cp -R interface build/lint/plantopt
	cp -R solvers formulations flowsheets studies build/lint/plantopt/
	cp pyproject.toml build/lint/
	cd build/lint && $(abspath $(BIN))/mypy --cache-dir ../../.mypy_cache -p plantopt
	cd build/lint && $(abspath $(BIN))/lint-imports --no-cache

bench: $(VENV)/installed-dev
	$(BIN)/python benchmarks/run.py $(BENCH)

check-install: $(VENV)/installed-dev
	bash .ci/check-install $(abspath $(BIN))/python

clean:
	rm -rf $(VENV) build dist results *.egg-info .*_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "plantopt needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[cyipopt]"
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[cyipopt,dev]"
	touch $@ $(VENV)/installed
