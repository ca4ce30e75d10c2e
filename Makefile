PYTHON ?= python3
BIN := .venv/bin

# A sourced ROS 2 install supplies rclpy; otherwise it comes from PyPI, where that has a build.
ifneq ($(shell $(PYTHON) -c 'import rclpy' 2>/dev/null && echo $$AMENT_PREFIX_PATH),)
VENV_FLAGS := --system-site-packages
# Its compiled modules need the major version of numpy that they were built for.
KEEP := $(shell $(PYTHON) -c 'import numpy; print(f"numpy=={numpy.__version__[0]}.*")')
EXTRAS := test,lint
else ifeq ($(shell uname -sm),Linux x86_64)
EXTRAS := ros,test,lint
else
EXTRAS := test,lint
endif

.PHONY: setup demo test lint

setup: .venv/installed

.venv/installed: setup.py
	@echo 'Installing into .venv. This takes a few minutes, once.'
	$(PYTHON) -m venv $(VENV_FLAGS) .venv
	$(BIN)/python -m pip install --quiet --editable '.[$(EXTRAS)]' $(KEEP:%='%')
	$(BIN)/python -m dronetour_ros.planning.warm_up
	touch $@

demo: setup
	$(BIN)/dronetour demo

# A sourced ROS brings pytest plugins that we do not use, written for its own older pytest.
test: setup
	$(BIN)/python -m pytest -n 2 -p no:launch_testing -p no:launch_ros

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
