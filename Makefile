PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(shell find giab callers integrate reports -name '*.pyx' -o -name '*.pxd')

.PHONY: demo test lint bench install clean

demo: install
	$(BIN)/giab demo -o giab-demo

test: install
	$(BIN)/pytest

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/pytest benchmarks -s

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml $(KERNELS)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@

$(VENV)/.lint: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable '.[lint]'
	touch $@

clean:
	rm -rf $(VENV) build giab-demo *.egg-info
	find giab callers integrate reports \( -name '*.c' -o -name '*.so' \) -delete
