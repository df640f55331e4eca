# Each target makes its own .venv from the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
# The commits of releases 1.0 to 1.3. CI builds each one's book; `make bench` compares with the last.
RELEASES := cb8e0cf830e97b44102e9173b4b153b7724d4a9f a9f20b24109ea8d19c6327775cc37644e49a2d78 8b4964246b44da8caa2535312a573ee415de1fd4 aaca049b6dc3885aed8df3326738d333cd615a89

.PHONY: book lab test lint bench sweep pins digests

book: .venv/.book
	$(BIN)/coopofdma build $(ARGS)

lab: .venv/.lab
	$(BIN)/python -P -m jupyterlab --allow-root --LabApp.default_url=/lab/tree/chapters $(ARGS)

test: .venv/.dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# ARGS names the solver's measures to take, or `builds`. Without it, all are taken.
bench: .venv/.dev
ifneq ($(ARGS),builds)
	last=$$(mktemp -d) && trap 'rm -rf "$$last"' EXIT && \
		git archive $(lastword $(RELEASES)) coopofdma | tar -x -C "$$last" && \
		$(BIN)/python benchmarks/bench.py --beside "$$last" $(filter-out builds,$(ARGS))
endif
ifneq ($(filter builds,$(or $(ARGS),builds)),)
	$(BIN)/python benchmarks/builds.py $(lastword $(RELEASES))
endif

sweep: .venv/.dev
	$(BIN)/python benchmarks/sweep.py $(ARGS)

# Lists the chapters, as they are, as ours, so that a build may reuse their runs.
digests: .venv/.book
	$(BIN)/python tests/builder/digests.py

# Brings constraints.txt in step with pyproject.toml; ARGS=--upgrade takes the newest versions.
pins: | $(BIN)/pip
	$(BIN)/python -P -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt $(ARGS)

# Wheels only, so that pip gives up at once and does not try to compile LLVM or HDF5.
PIP := $(BIN)/python -P -m pip install --quiet --only-binary :all:
define install
	@echo "Installing into .venv, which takes a minute or two"
	@$(PIP) --constraint constraints.txt --editable "$(1)" || { \
		echo "The pinned versions did not install. Trying the newest that suit this system."; \
		$(PIP) --editable "$(1)"; } || { \
		echo "Nothing could be installed for $$($(BIN)/python -V) on $$(uname -sm)."; \
		echo "If the network is up, delete .venv and name another Python: make PYTHON=python3.13"; \
		echo "docs/installing.md lists the Pythons and systems that work."; \
		exit 1; }
endef

.venv/.book: pyproject.toml constraints.txt | $(BIN)/pip
	$(call install,.)
	@touch $@

.venv/.lab: pyproject.toml constraints.txt | $(BIN)/pip
	$(call install,.[lab])
	@touch $@ .venv/.book

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(call install,.[dev])
	@touch $@ .venv/.book .venv/.lab

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' || { \
		echo "The pinned libraries need Python 3.11 to 3.14. Name one: make PYTHON=python3.13"; \
		exit 1; }
	$(PYTHON) -P -m venv .venv
