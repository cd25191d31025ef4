PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# gaspatchio, a peer in the benchmark, needs Python 3.12 and a Polars of its own.
PYTHON_312 ?= python3.12
PEER := .venv-gaspatchio
# An editable install has no bytecode, and each of many processes might compile it anew.
COMPILE := $(BIN)/python -m compileall -q valuation flows

.PHONY: demo test lint bench

demo: $(VENV)/has-package
	$(BIN)/valuation demo

# Some tests mostly wait for a server, so there are more processes than two cores need.
test: $(VENV)/has-dev
	$(COMPILE)
	OPENBLAS_NUM_THREADS=1 POLARS_MAX_THREADS=1 \
		$(BIN)/python -m pytest -n 4 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/has-bench
	$(COMPILE)
	-test -e $(PEER)/ready || ($(PYTHON_312) -m venv $(PEER) && \
		$(PEER)/bin/pip install --quiet gaspatchio==0.9.0 && touch $(PEER)/ready)
	GASPATCHIO_PYTHON=$$(test -e $(PEER)/ready && echo $(PEER)/bin/python) PYTHONPATH=tests \
		$(BIN)/python tests/benchmarks/bench.py $(PARTS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-package: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	touch $@
