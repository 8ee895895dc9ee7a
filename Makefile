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

test: install
	$(BIN)/pytest --numprocesses 3 --dist worksteal $(TESTS)

quick: install
	$(BIN)/pytest --quiet --numprocesses 2 --dist worksteal -m "not (slow or flight or firmware)"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
