PYTHON ?= python3
BIN := .venv/bin
LOWEST := build/lowest
TESTS ?= -n 2

# Nothing below is compiled as it is installed, since few of the modules are ever imported. Python must keep its own.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lowest lint docs validate bench

demo: .venv/has-fobos
	@mkdir -p build
	@$(BIN)/fobos fit examples/hd206893b.csv --mass 1.31+-0.01 --mass 0.011+-0.01 --distance 40.77+-0.06 --seed 1 \
		--report build/demo.html
	@echo
	@echo "The report is in $(CURDIR)/build/demo.html"

test: .venv/has-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal

# The tests again, with the lowest version that pyproject.toml allows of each dependency. TESTS may name a few.
test-lowest: | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --extra survey pyproject.toml \
		--output-file $(LOWEST)/versions.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraints $(LOWEST)/versions.txt --editable '.[test]'
	NUMBA_CACHE_DIR=$(CURDIR)/$(LOWEST)/cache $(LOWEST)/bin/python -m pytest -q $(TESTS)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Every page is read afresh, so that the tutorials run with today's code.
docs: .venv/has-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m sphinx -q --fresh-env --fail-on-warning -d build/doctrees docs build/docs
	@echo "The site is in $(CURDIR)/build/docs/index.html"

validate: .venv/has-dev
	$(BIN)/python -m validation

bench: .venv/has-peer .venv/has-survey
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-fobos: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet 'uv>=0.8'

# uv is several times quicker than pip, but does not read pip's configuration, which some networks need.
.venv/has-%: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable '.[$*]' || \
		$(BIN)/python -m pip install --quiet --no-compile --editable '.[$*]'
	@touch $@
