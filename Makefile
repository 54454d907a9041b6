# Every target does its own set-up, into .venv. `make reproduce ARGS="food-chain -p K 11"` passes arguments on.
PYTHON ?= python3
UV ?= uv
ARGS ?=

BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt
# loadfile keeps a notebook's cells together and in order, on one worker. Unsorted, the short files come last.
PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 6 \
	--dist loadfile --no-loadscope-reorder
# The examples in the docstrings reach every public function.
QUICK := tests/test_docstrings.py tests/test_layers.py tests/numerics tests/equilibria tests/presentation/test_paper.py

.PHONY: reproduce lab test quick slow compatibility outputs lint bench pins

reproduce: .venv/.for-reading
	$(BIN)/python -m trophic reproduce $(ARGS)

lab: .venv/.for-reading
	$(BIN)/python -m trophic lab $(ARGS)

test: .venv/.for-developing
	$(PYTEST) --nbval --nbval-current-env notebooks tests $(ARGS)

quick: .venv/.for-developing
	$(PYTEST) $(QUICK) $(ARGS)

slow: .venv/.for-developing
	$(PYTEST) --dist load -m slow tests $(ARGS)

compatibility: .venv/.for-developing
	$(PYTEST) --dist load -m slow tests/compatibility $(ARGS)

outputs: .venv/.for-developing
	TROPHIC_EXPLORERS=still $(BIN)/python -m nbconvert --to notebook --execute --inplace \
		--ExecutePreprocessor.record_timing=False $(or $(ARGS),notebooks/*.ipynb)

lint: .venv/.for-developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy lib

bench: .venv/.for-developing
	$(BIN)/python benchmarks/run.py $(ARGS)

# Keeps the versions that still fit pyproject.toml. ARGS=--upgrade moves all to the newest.
pins:
	$(UV) pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.txt $(ARGS)

.venv/.for-reading: pyproject.toml requirements.txt
	@test -x $(BIN)/pip && test -x $(BIN)/python || { \
		$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
			echo "trophic needs Python 3.11 or later, but $(PYTHON) is $$($(PYTHON) -V 2>/dev/null | grep . || echo 'missing or too old')." >&2; \
			echo "Name another one, as in: make $(MAKECMDGOALS) PYTHON=python3.12" >&2; exit 1; }; \
		$(PYTHON) -m venv .venv; }
	@echo "Installing the pinned packages into .venv. This takes a few minutes the first time."
	@$(INSTALL) hatchling editables
	@$(INSTALL) --no-build-isolation --editable .
	@touch $@

.venv/.for-developing: .venv/.for-reading
	@echo "Installing the pinned test tools into .venv."
	@$(INSTALL) --no-build-isolation --editable '.[cluster,dev]'
	@touch $@
