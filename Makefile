# Each target makes its own .venv from the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: book test lint bench sweep pins

book: .venv/.book
	$(BIN)/coopofdma build $(ARGS)

test: .venv/.dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.dev
	$(BIN)/python benchmarks/bench.py $(ARGS)

sweep: .venv/.dev
	$(BIN)/python benchmarks/sweep.py $(ARGS)

# Brings constraints.txt in step with pyproject.toml; ARGS=--upgrade takes the newest versions.
pins: | $(BIN)/pip
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt $(ARGS)

.venv/.book: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@ .venv/.book

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "coopofdma needs Python 3.11 or later. Name one: make book PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv
