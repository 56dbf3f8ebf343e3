PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint doc benchmark-env clean
.PRECIOUS: $(VENV)/installed-%

demo: $(VENV)/installed-demo
	$(BIN)/python examples/demo.py

test: $(VENV)/installed-test
	$(BIN)/python -m pytest -n auto --dist loadfile

lint: $(VENV)/installed-test $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

doc: $(VENV)/installed-doc
	$(BIN)/python -m sphinx -W --keep-going -b html doc doc/_build/html

benchmark-env: $(VENV)/installed-benchmark

clean:
	rm -rf build dist doc/_build doc/auto_examples doc/generated doc/sg_execution_times.rst

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra, so that nothing is downloaded twice and later runs work offline.
$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
