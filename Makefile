PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup

.PHONY: demo test test-slow test-all accuracy bench docs site lint format pins

demo: $(INSTALLED)
	$(BIN)/codaflow demo

test: lint site
	$(PYTEST) -m "not slow"

test-slow: $(INSTALLED)
	$(PYTEST) -m slow

test-all: test test-slow

accuracy: $(INSTALLED)
	$(BIN)/python -m benchmarks.accuracy

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks.speed

docs: $(INSTALLED)
	$(BIN)/python -m tools.docs

# A broken link, anchor or equation fails it.
site: $(INSTALLED)
	$(BIN)/mkdocs build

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
