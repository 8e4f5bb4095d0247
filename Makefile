PYTHON ?= python3
BIN := .venv/bin
C_SOURCES := $(shell find native hal -name '*.[ch]')
C_FILES := $(C_SOURCES) $(shell find tests docs board -name '*.[ch]')

.PHONY: run build test test-tools lint format clean

run: build
	$(BIN)/platen run $(ARGS)

# Sandboxed workers cannot write byte code, and would compile at every start.
build: .venv/.built
	@$(BIN)/python -m compileall -q firmware hal native board

.venv/.installed: pyproject.toml
	tests/install-packages --build
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

.venv/.built: .venv/.installed setup.py $(wildcard native/*/build.py hal/build.py) $(C_SOURCES)
	$(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

test-tools:
	tests/install-packages

test: build test-tools
	$(BIN)/pytest -q --numprocesses auto --dist loadfile $(ARGS)

lint: build test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	@clang-format --dry-run --Werror $(C_FILES)

format: build
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	@clang-format -i $(C_FILES)

clean:
	rm -rf .venv build dist *.egg-info
	find native hal -name '*.so' -delete

# The other targets live beside what they drive.
include $(wildcard tests/*/rules.mk board/rules.mk)
