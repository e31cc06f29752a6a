PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
# Tests correlate the real day that this wheel ships. It is only unpacked, never imported.
SAMPLE_DAY := .venv/share/msnoise/msnoise/test/data

.PHONY: demo test lint format pins

demo: $(INSTALLED)
	$(BIN)/codaflow demo

test: lint $(SAMPLE_DAY)
	$(BIN)/pytest

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(INSTALLED)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

# Needs uv on the PATH.
pins:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.txt

# Without bytecode, Prefect's server takes three times as long to start.
$(INSTALLED): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --compile --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q codaflow
	touch $@

$(SAMPLE_DAY): | $(INSTALLED)
	$(BIN)/pip install --quiet --no-deps --no-compile --target .venv/share/msnoise msnoise==1.6.5
