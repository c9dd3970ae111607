PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

# The tests start many processes, and each would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint wheel-check docs bench

demo: $(READY)
	$(BIN)/onwing demo demo

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check:
	PYTHON=$(PYTHON) bash .ci/wheel-check

docs: $(READY)
	$(BIN)/python -m onwing.dictionary > docs/data-dictionary.md

# The peers get an environment of their own, since they need not agree with the pinned versions.
bench:
	$(PYTHON) -m venv .venv/bench
	.venv/bench/bin/python -m pip install --quiet -e '.[bench]'
	.venv/bench/bin/python -m benchmarks

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@
