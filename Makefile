PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# gaspatchio, a peer in the benchmark, needs Python 3.12 and a Polars of its own.
PYTHON_312 ?= python3.12
GASPATCHIO := .venv-gaspatchio
# actxps, another, needs an older Polars.
ACTXPS := .venv-actxps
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
	-test -e $(GASPATCHIO)/ready || ($(PYTHON_312) -m venv $(GASPATCHIO) && \
		$(GASPATCHIO)/bin/pip install --quiet gaspatchio==0.9.0 && touch $(GASPATCHIO)/ready)
	test -e $(ACTXPS)/ready || ($(PYTHON) -m venv $(ACTXPS) && \
		$(ACTXPS)/bin/pip install --quiet actxps==1.1.0 polars==0.20.31 && touch $(ACTXPS)/ready)
	GASPATCHIO_PYTHON=$$(test -e $(GASPATCHIO)/ready && echo $(GASPATCHIO)/bin/python) \
		ACTXPS_PYTHON=$(ACTXPS)/bin/python PYTHONPATH=tests \
		$(BIN)/python tests/benchmarks/bench.py $(PARTS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-package: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	touch $@
