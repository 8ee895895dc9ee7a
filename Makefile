# `make demo` and `make test` set everything up in .venv by themselves.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# `uv` is several times faster, and leaves each module to be compiled when it is first imported.
# It does not read pip's settings, such as a mirror.
INSTALLER ?= pip
# Ubuntu 22.04's, and so ROS 2 Humble's.
PYTHON310 ?= python3.10
QUICK_WORKERS ?= 2
# The manual's website has an environment of its own, which needs no ROS.
DOCS_VENV ?= .venv-docs

# Or each of the hundreds of processes that a run starts would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

# The environment has a ROS of its own, which must not be mixed with one that the shell has sourced.
ifdef ROS_DISTRO
sourced := $(addsuffix /%,$(subst :, ,$(AMENT_PREFIX_PATH)))
without_ros = $(subst $() ,:,$(filter-out $(sourced),$(subst :, ,$(1))))
export PYTHONPATH := $(call without_ros,$(PYTHONPATH))
export LD_LIBRARY_PATH := $(call without_ros,$(LD_LIBRARY_PATH))
unexport AMENT_PREFIX_PATH RMW_IMPLEMENTATION ROS_AUTOMATIC_DISCOVERY_RANGE ROS_DISTRO
endif

.PHONY: install demo test coverage quick quick-3.10 lint docs

# The tests use every core already, and these libraries' idle threads spin.
test quick: export OPENBLAS_NUM_THREADS = 1
test quick: export OMP_NUM_THREADS = 1

install: $(VENV)/installed

# pip would compile on one core, and the libraries' own tests too. Their templates do not compile.
$(VENV)/installed: setup.py
	$(PYTHON) -m venv $(VENV)
ifeq ($(INSTALLER),uv)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable '.[all,dev]'
else
	$(BIN)/pip install --quiet --no-compile --editable '.[all,dev]'
	-$(BIN)/python -m compileall -qq -j 0 -x /tests/ $(VENV)/lib
endif
	touch $@

demo: install
	$(BIN)/uavwsn fly config/demo/scenario.yaml --speedup 10 --console --out demo

# The kernels are compiled first, or the first tests would time out waiting for them.
test: install
	$(BIN)/python -c 'from uavwsn.planning.planner import warm_up; warm_up()'
	$(BIN)/pytest --numprocesses 3 --dist loadgroup $(COVERAGE) $(TESTS)

coverage: COVERAGE = --cov --cov-report=term --cov-report=html
coverage: test

quick: install
	$(BIN)/pytest --quiet --numprocesses $(QUICK_WORKERS) --dist worksteal \
		-m "not (slow or flight or firmware)"

# That Python has only NiceGUI 3, and no quick test opens the console.
quick-3.10:
	$(MAKE) quick PYTHON=$(PYTHON310) VENV=.venv-3.10
	.venv-3.10/bin/pytest --quiet test/console/test_page.py -k "both_sizes or sensor_list"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(DOCS_VENV)/installed: docs/requirements.txt
	$(PYTHON) -m venv $(DOCS_VENV)
	$(DOCS_VENV)/bin/pip install --quiet --no-compile --requirement $<
	touch $@

docs: $(DOCS_VENV)/installed
	$(DOCS_VENV)/bin/python docs/site/build.py
