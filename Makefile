# Needs only Python 3.11 to 3.14. Choose another interpreter with: make PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PACKAGES := config flows schemas tasks

.PHONY: install demo test test-gridstatus lint bench docs pins

install: .venv/installed

demo: .venv/installed
	$(BIN)/dayahead demo

# Idle BLAS threads spin, and would take the other worker's core. Without bytecode, each child process would compile the code.
test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -rs -n 2 --dist loadgroup --no-loadscope-reorder $(ARGS)

# It needs an older pandas than dayahead, and so an environment of its own.
test-gridstatus: .venv/installed-dev
	$(BIN)/python -m venv build/gridstatus
	build/gridstatus/bin/python -m pip install --quiet --disable-pip-version-check gridstatus==0.37.0
	GRIDSTATUS_PYTHON=build/gridstatus/bin/python $(BIN)/pytest -q tests/tasks/publishing/exports/test_gridstatus.py

lint: .venv/installed-dev $(PACKAGES:%=build/types/dayahead/%)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

docs: .venv/installed
	$(BIN)/python docs/generate.py

# After changing a dependency, pin what .venv now holds. Intel Macs take an older cryptography.
pins:
	$(BIN)/python -m pip list --format freeze --exclude dayahead --exclude pip --exclude setuptools \
	  | sed "/^cryptography==/s/$$/; sys_platform != 'darwin' or platform_machine != 'x86_64'/" > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "dayahead needs Python 3.11 to 3.14")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable '.[$*]'
	@touch $@ .venv/installed

# The four code folders install as one namespace, which mypy can see only through links.
build/types/dayahead/%:
	mkdir -p $(@D)
	ln -sfn ../../../$* $@
