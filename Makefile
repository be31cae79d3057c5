# `make verify` and `make test` set up a private environment on first use.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: verify test lint

verify: $(VENV)/.has-core
	$(BIN)/sdtwin verify

test: $(VENV)/.has-tests
	$(BIN)/python -m pytest -n auto --dist worksteal

# mypy and the import linter need the folders joined into one package, as an install joins them.
lint: $(VENV)/.has-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@joined=$$(mktemp -d) && trap 'rm -r "$$joined"' EXIT && mkdir "$$joined/sdtwin" && \
	  cp -R app/. common compare ensemble models native "$$joined/sdtwin" && \
	  bin=$$(cd $(BIN) && pwd) && cd "$$joined" && \
	  "$$bin/mypy" --config-file "$(CURDIR)/pyproject.toml" --cache-dir "$(CURDIR)/.mypy_cache" sdtwin && \
	  PYTHONPATH=. "$$bin/lint-imports" --no-cache --config "$(CURDIR)/pyproject.toml"

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-core: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.has-tests: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[all,test,lint]"
	@touch $@ $(VENV)/.has-core
