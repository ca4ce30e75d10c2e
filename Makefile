PYTHON ?= python3
BIN := .venv/bin

# A sourced ROS 2 install supplies rclpy; otherwise it comes from PyPI, where that has a build.
ifneq ($(shell $(PYTHON) -c 'import rclpy' 2>/dev/null && echo $$AMENT_PREFIX_PATH),)
VENV_FLAGS := --system-site-packages
EXTRAS := test,lint
else ifeq ($(shell uname -sm),Linux x86_64)
EXTRAS := ros,test,lint
else
EXTRAS := test,lint
endif

.PHONY: setup demo test lint

setup: .venv/installed

.venv/installed: setup.py
	$(PYTHON) -m venv $(VENV_FLAGS) .venv
	$(BIN)/python -m pip install --quiet --editable '.[$(EXTRAS)]'
	$(BIN)/python -m dronetour_ros.planning.warm_up
	touch $@

demo: setup
	$(BIN)/dronetour demo

test: setup
	$(BIN)/python -m pytest -n 2

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
