# Each target sets up what it needs. `make help` lists them.
PYTHON ?= python3
STUDY ?=
BIN := $(CURDIR)/.venv/bin
UV := .uv/bin/uv
ENV := .venv/installed

export PATH := $(BIN):$(PATH)
# Without stored bytecode, every kernel and worker spends seconds on imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help book test check run data lab lint bench handouts calibration lock clean

help: ## list these commands
	@sed -n 's/^\([a-z-]*\):.*## /make \1: /p' Makefile

book: $(ENV) ## build the site in _build/html
	$(BIN)/jupyter-book build . --all --warningiserror --keep-going --quiet

test check: export SEABIRDS_OFFLINE := 1
test: $(ENV) ## unit tests, every notebook on short chains, then the site
	$(BIN)/python scripts/run_tests.py

check: lint ## lint and the quick tests, for use while editing
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile tests \
		-m "not slow and not sampler"

run: $(ENV) ## re-execute the notebooks on real data (all, or STUDY=name)
	$(BIN)/python scripts/run_notebooks.py $(STUDY)

data: $(ENV) ## download and verify the real data (all, or STUDY=name)
	$(BIN)/python -m seabirds.files $(STUDY)

lab: $(ENV) ## open the notebooks in JupyterLab
	$(BIN)/jupyter lab notebooks

lint: $(ENV) ## ruff on all code, mypy on src
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(ENV) ## measure speed and memory (all, or STUDY=name)
	$(BIN)/python tests/benchmarks/run.py $(STUDY)

handouts: $(ENV) ## write the exercises without solutions, in handouts/
	$(BIN)/python scripts/write_handouts.py

calibration: $(ENV) ## redo the long simulation studies (all, or STUDY=name)
	$(BIN)/python scripts/calibrate.py $(STUDY)

lock: $(UV) ## rewrite requirements.lock after a change to pyproject.toml
	$(UV) pip compile --quiet --universal --no-header --all-extras \
		--python-version 3.12 pyproject.toml --output-file requirements.lock

clean: ## remove the built site
	rm -rf _build

$(UV):
	$(PYTHON) -m venv .uv
	.uv/bin/python -m pip install --quiet uv

# uv finds the Python that .python-version names, or fetches it.
$(ENV): requirements.lock pyproject.toml | $(UV)
	$(UV) venv --quiet --allow-existing .venv
	$(UV) pip install --quiet --python .venv --requirement requirements.lock --editable .
	touch $@
