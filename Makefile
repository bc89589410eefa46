PYTHON ?= python3
# `make test EXTRAS=dev` leaves out XGBoost, PyTorch and Dask, and skips their tests.
EXTRAS ?= dev,xgboost,deep,cluster

BIN := .venv/bin
PINS := -c requirements.txt -c requirements/xgboost.txt -c requirements/deep.txt
SOURCES := pyproject.toml requirements.txt $(wildcard requirements/*.txt)
COMPILE := $(BIN)/uv pip compile pyproject.toml --quiet --no-header --no-annotate --python-version 3.11 --python-platform linux
QUICK_TESTS := tests/cohort tests/dsp tests/features tests/patterns/test_classes.py tests/test_scoring.py \
	tests/methods/test_patterns.py tests/model/test_calls.py tests/pipeline/test_config.py tests/test_help.py

.PHONY: demo install quick test lint pins

demo: install
	$(BIN)/comacast demo

install: .venv/installed

test: .venv/installed-$(EXTRAS)
	$(BIN)/pytest -n auto --dist worksteal

quick: .venv/installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal $(QUICK_TESTS)

lint: .venv/installed-$(EXTRAS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

# Keeps the pins that still fit pyproject.toml. `make pins UPGRADE=--upgrade` takes the newest.
pins: .venv/installed-$(EXTRAS)
	$(COMPILE) $(UPGRADE) -o requirements.txt
	$(COMPILE) $(UPGRADE) -c requirements.txt --extra xgboost -o requirements/xgboost.txt
	$(COMPILE) $(UPGRADE) -c requirements.txt --extra deep -o requirements/deep.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "comacast needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet $(PINS) -e .
	touch $@

.venv/installed-%: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet $(PINS) -e '.[$*]'
	touch $@
