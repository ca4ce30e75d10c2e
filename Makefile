PYTHON ?= python3
BIN := .venv/bin

# A sourced ROS 2 install supplies rclpy; otherwise it comes from PyPI, where that has a build.
ifneq ($(shell $(PYTHON) -c 'import rclpy' 2>/dev/null && echo $$AMENT_PREFIX_PATH),)
VENV_FLAGS := --system-site-packages
# Its compiled modules need the major version of numpy that they were built for.
KEEP := $(shell $(PYTHON) -c 'import numpy; print(f"numpy=={numpy.__version__[0]}.*")')
EXTRAS := all
else ifeq ($(shell uname -sm),Linux x86_64)
EXTRAS := ros
else
EXTRAS := all
endif

# Python compiles the few modules that it uses when it first does, and must be free to keep them:
# many containers forbid that, and each process of a test or a demo would compile them again.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/python -m pip install --quiet --no-compile $(KEEP:%='%') --editable
# A sourced ROS brings pytest plugins that we do not use, written for its own older pytest.
PYTEST_FLAGS := -p no:launch_testing -p no:launch_ros

.PHONY: setup demo test test-long test-gazebo test-jazzy lint

setup: .venv/installed

.venv/installed: setup.py
	@echo 'Installing into .venv. This takes a few minutes, once.'
	$(PYTHON) -m venv $(VENV_FLAGS) .venv
	$(INSTALL) '.[$(EXTRAS)]'
	$(BIN)/python tools/slim_venv.py
	$(BIN)/dronetour compile
	touch $@

.venv/with-%: .venv/installed
	$(INSTALL) '.[$(EXTRAS),$*]'
	touch $@

demo: setup
	$(BIN)/dronetour demo

test: .venv/with-test
	$(BIN)/python -m pytest -n 2 --dist worksteal $(PYTEST_FLAGS) -m 'not gazebo and not long'

test-long: .venv/with-test
	$(BIN)/python -m pytest -n 2 --dist worksteal $(PYTEST_FLAGS) -m long

test-gazebo: .venv/with-test
	DRONETOUR_NEEDS_GAZEBO=1 tools/gazebo.sh $(BIN)/python -m pytest $(PYTEST_FLAGS) -m gazebo test/sitl

test-jazzy:
	DRONETOUR_NEEDS_INTERFACES=1 tools/jazzy.sh \
		sh -c 'dronetour compile && pytest -n 2 test/nodes'

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
