PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
DEV_INSTALLED := .venv/dev-installed
# The frames and matrices are small, and idle threads spin on the core that the other test needs.
PYTEST := POLARS_MAX_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
# Of pip's many lines, those that show where it has got to.
PIP_PROGRESS := sed -n -e 's/^Collecting \([A-Za-z0-9._-]*\).*/  \1/p' -e 's/^Installing collected.*/  unpacking them/p'
# pip compiles a wheel's source, but not a checkout's. Where Python may not keep its own copy, every run would do it again.
COMPILE := $(BIN)/python -m compileall -q onwing flows tasks analytics schemas

SHELL := bash
.SHELLFLAGS := -o pipefail -c

# The tests start many processes, and each would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-quick lint wheel-check docs validate bench

demo: $(INSTALLED)
	$(BIN)/onwing demo demo

test: $(DEV_INSTALLED)
	$(PYTEST)

test-quick: $(DEV_INSTALLED)
	$(PYTEST) -m 'not slow and not server'

lint: $(DEV_INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check:
	PYTHON=$(PYTHON) bash .ci/wheel-check

docs: $(INSTALLED)
	$(BIN)/python -m onwing.dictionary > docs/data-dictionary.md

validate: $(INSTALLED)
	POLARS_MAX_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.validation docs/validation.md

# The peers get an environment of their own, since they need not agree with the pinned versions.
bench:
	$(PYTHON) -m venv .venv/bench
	.venv/bench/bin/python -m pip install --quiet -e '.[bench]'
	.venv/bench/bin/python -m benchmarks

$(INSTALLED): pyproject.toml constraints.txt
	@echo "Installing onwing and the libraries it runs on into .venv. The first time, this takes a minute or two."
	@$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install -c constraints.txt -e . | $(PIP_PROGRESS)
	@$(COMPILE)
	@touch $@

$(DEV_INSTALLED): pyproject.toml constraints.txt
	@echo "Installing onwing and the developer tools into .venv."
	@$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	@$(COMPILE)
	@touch $(INSTALLED) $@
