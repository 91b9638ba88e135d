PYTHON ?= python3
VENV ?= .venv
RESULTS ?= results
BIN := $(VENV)/bin
METASWEEP := $(BIN)/metasweep
INSTALLED := $(VENV)/.installed

.DEFAULT_GOAL := help
.PHONY: help install run test lint bench verify verify-arm verify-wheels gallery papers

help: ## List these targets
	@grep -hE '^[a-z0-9-]+:.*## ' $(MAKEFILE_LIST) | awk -F':.*## ' '{printf "  %-30s %s\n", $$1, $$2}'

install: $(INSTALLED) ## Make .venv and install metasweep into it

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(INSTALLED)-%: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --prefer-binary --editable '.[$*]'
	@touch $@

run: $(INSTALLED) ## The main job: the 160,000 runs of Labra et al. (2003), with summary and ANOVA
	$(METASWEEP) run configs/labra2003.yaml --out $(RESULTS)/labra2003
	$(METASWEEP) anova $(RESULTS)/labra2003

test: $(INSTALLED)-dev ## The tests
	@# The tests start hundreds of processes, and some machines are set not to keep bytecode.
	@$(BIN)/python -m compileall -q metasweep
	$(BIN)/python -m pytest --quiet --numprocesses auto --maxprocesses 4

lint: $(INSTALLED)-dev ## ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(INSTALLED)-bench ## Speed and memory against the targets; ONLY="labra scale" picks some
	$(BIN)/python -m scripts.bench $(ONLY)

verify: $(INSTALLED) ## Long statistical checks against independent values; ONLY=labra2003 picks one
	$(BIN)/python -m scripts.verify --results $(RESULTS) $(ONLY)

verify-arm: $(INSTALLED)-dev ## The pinned bits and every measure on an emulated aarch64; ONLY=digests or ONLY=rows
	$(BIN)/python -m scripts.platforms.arm $(ONLY)

verify-wheels: $(INSTALLED)-dev ## Whether each dependency has a wheel for Windows, Macs and Linux on ARM
	$(BIN)/python -m scripts.platforms.wheels

gallery: $(INSTALLED) ## Run twenty models from the literature, and write docs/gallery.md with its figures
	$(BIN)/python -m scripts.gallery --results $(RESULTS)

papers: labra2003 hastings-higgins doebeli2003 ovaskainen2002 ## Every table and figure of the four studies

# For the studies. sweep: spec, [flags], [suffix of the folder]. draw: folder, figure, flags. table: study, table.
sweep = $(METASWEEP) run configs/$(1).yaml --out $(RESULTS)/$(1)$(3) $(2) >/dev/null
draw = mkdir -p $(RESULTS)/figures && $(METASWEEP) plot $(RESULTS)/$(1) --out $(RESULTS)/figures/$(2).png $(3)
table = $(BIN)/python -m scripts.studies.$(1) $(2) --results $(RESULTS)
comma := ,

# Each sweep uses every core already.
.NOTPARALLEL:

include $(wildcard scripts/studies/*.mk)
