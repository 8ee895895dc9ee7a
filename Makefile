# `make demo` and `make test` set everything up in .venv by themselves.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install demo test quick lint

install: $(VENV)/installed

$(VENV)/installed: setup.py
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[all,dev]'
	touch $@

demo: install
	$(BIN)/uavwsn fly config/demo/scenario.yaml --speedup 10 --console --out demo

# Compiled once here, and not by each of the hundreds of processes that the tests start.
test: install
	$(BIN)/python -m compileall -q src
	$(BIN)/python -c 'from uavwsn.planning.planner import warm_up; warm_up()'
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist loadgroup $(TESTS)

quick: install
	$(BIN)/pytest --quiet --numprocesses 2 --dist worksteal -m "not (slow or flight or firmware)"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
