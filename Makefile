# `make demo` and `make test` set everything up in .venv by themselves.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The environment has a ROS of its own, which must not be mixed with one that the shell has sourced.
ifdef ROS_DISTRO
sourced := $(addsuffix /%,$(subst :, ,$(AMENT_PREFIX_PATH)))
without_ros = $(subst $() ,:,$(filter-out $(sourced),$(subst :, ,$(1))))
export PYTHONPATH := $(call without_ros,$(PYTHONPATH))
export LD_LIBRARY_PATH := $(call without_ros,$(LD_LIBRARY_PATH))
unexport AMENT_PREFIX_PATH RMW_IMPLEMENTATION ROS_AUTOMATIC_DISCOVERY_RANGE ROS_DISTRO
endif

.PHONY: install demo test coverage quick lint

install: $(VENV)/installed

# pip would compile on one core, and the libraries' own tests too. Their templates do not compile.
$(VENV)/installed: setup.py
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --editable '.[all,dev]'
	-$(BIN)/python -m compileall -qq -j 0 -x /tests/ $(VENV)/lib
	touch $@

demo: install
	$(BIN)/uavwsn fly config/demo/scenario.yaml --speedup 10 --console --out demo

# Compiled once here, and not by each of the hundreds of processes that the tests start.
test: install
	$(BIN)/python -m compileall -q src
	$(BIN)/python -c 'from uavwsn.planning.planner import warm_up; warm_up()'
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist loadgroup $(COVERAGE) $(TESTS)

coverage: COVERAGE = --cov --cov-report=term --cov-report=html
coverage: test

quick: install
	$(BIN)/pytest --quiet --numprocesses 2 --dist worksteal -m "not (slow or flight or firmware)"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
