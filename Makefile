# Every target makes its own virtual environment, with the versions pinned in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
# Workers (-1: every core); STRICT=1 makes a missing data set a failure; ARGS: more Hydra overrides.
JOBS ?= -1
STRICT ?= 0
ARGS ?=

BIN := $(VENV)/bin
READY := $(VENV)/.ready
ANNDATA := $(VENV)/anndata
RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PAPER = $(BIN)/python -m epb.experiments.paper n_jobs=$(JOBS) strict=$(STRICT) $(ARGS)
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal
# The tests that also run under anndata's pandas.
BESIDE_ANNDATA := tests/omics/formats \
  $(patsubst %,tests/omics/tables/test_%.py,embedded_sheets loading matrices sample_column sheets summaries upstream) \
  $(patsubst %,tests/omics/design/test_%.py,contrasts terms) \
  $(patsubst %,tests/omics/matrix/test_%.py,alignment anndata log_scale)
OUTPUTS := figure1 figure2 figure3 figure4 figure5 figure6 figureS1 figureS2 figureS3 ibrutinib_strata \
           tableS1 discoveries summary reproduction rates guarantee replicates \
           decorrelation repeated compound robustness

.PHONY: help install figures quick extras verify data test lint wheel-check bench $(OUTPUTS)
.NOTPARALLEL:

help:
	@sed -n 's/^\([a-z-]*\):.*## /make \1|/p' Makefile | awk -F'|' '{printf "%-18s%s\n", $$1, $$2}'
	@echo "One output at a time: $(OUTPUTS)"
	@echo "make guarantee runs the study's sweep=guard, not sweep=guarantee."

$(READY): pyproject.toml constraints.txt
	@$(BIN)/python $(RECENT) 2>/dev/null || $(PYTHON) $(RECENT) || { \
	  echo "epb needs Python 3.11 or later, and $(PYTHON) is not; name one, as in PYTHON=python3.12" >&2; \
	  exit 2; }
	@$(BIN)/python $(RECENT) 2>/dev/null && $(BIN)/python -m pip --version >/dev/null 2>&1 || \
	  $(PYTHON) -m venv $(if $(wildcard $(VENV)/pyvenv.cfg),--clear) $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

# anndata holds pandas below 3, so it lies beside the environment, and the tests run with each.
$(ANNDATA)/.ready: $(READY) constraints-anndata.txt
	rm -rf $(ANNDATA)
	$(BIN)/python -m pip install --quiet --no-deps --target $(ANNDATA) -r constraints-anndata.txt
	touch $@

install: $(READY) ## only make the environment

figures: $(READY) ## every figure and table of the paper, into figures/
	@$(PAPER) targets=paper

quick: $(READY) ## the same from few replicates, into preview/
	@$(PAPER) targets=paper out=preview replicates=100

extras: $(READY) ## the experiments beyond the paper
	@$(PAPER) targets=extras

verify: $(READY) ## fail if figures/ is altered, incomplete, or differs from the paper unexplained
	@$(PAPER) targets=verify

data: $(READY) ## download every data set, or fail
	@$(PAPER) targets=data

$(OUTPUTS): $(READY)
	@$(PAPER) targets=$@

test: $(ANNDATA)/.ready ## the tests
	PYTHONPATH=$(abspath $(ANNDATA)) $(PYTEST) $(BESIDE_ANNDATA)
	$(PYTEST) --ignore tests/omics/matrix/test_anndata.py

lint: $(READY) ## ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel-check: $(READY) ## build the wheel, install it elsewhere and run its commands
	$(BIN)/python scripts/check_install.py

bench: $(READY) ## epb beside its peers, into results/benchmarks.md
	-$(BIN)/python -m pip install --quiet --constraint constraints.txt pylimma
	$(BIN)/python scripts/bench.py $(ARGS)
