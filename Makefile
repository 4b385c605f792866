PYTHON ?= python3
BIN := .venv/bin

# Without cached bytecode, every worker process would compile pfail again.
unexport PYTHONDONTWRITEBYTECODE
export OPENBLAS_NUM_THREADS := 1

RUNS := build/runs
SURVEYED := tomllib sqlparse pycparser markdown-it-py packaging python-dateutil shlex

# The tests that lean most on the libraries, and on the insides of Python.
LIBRARY_TESTS := tests/cli/test_run_commands.py tests/cli/test_faults_command.py tests/cli/test_growth_command.py \
	tests/inputs/test_code_drawing.py tests/inputs/test_grammar_drawing.py tests/tables/test_read_table.py \
	tests/stats/test_model_tests.py
PYTHON_TESTS := tests/engine/test_python_3_14.py tests/engine/test_faults_in_tables.py tests/blocks \
	tests/worker/shortcuts tests/worker/subjects tests/worker/counting tests/faults/test_mutation.py

# Name an interpreter of your own here to do without micromamba.
PYTHON_3_14 ?= build/python-3.14/bin/python

.PHONY: demo test test-slow test-lowest test-3.14 lint bench examples survey real-faults

demo: .venv/installed
	$(BIN)/pfail run antenna

test: .venv/installed-test
	$(BIN)/pytest --numprocesses auto --dist loadfile

test-slow: .venv/installed-test
	$(BIN)/pytest --numprocesses auto -m slow

test-lowest: build/lowest/installed
	build/lowest/bin/pytest --quiet -p no:cacheprovider --disable-warnings $(LIBRARY_TESTS)

test-3.14: build/3.14/installed
	build/3.14/bin/pytest --quiet -p no:cacheprovider $(PYTHON_TESTS)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-test
	$(BIN)/python benchmarks/counting.py
	$(BIN)/python benchmarks/engine.py
	$(BIN)/python benchmarks/against_mutmut.py
	$(BIN)/python benchmarks/against_release.py
	$(BIN)/python benchmarks/table_faults.py
	$(BIN)/python benchmarks/suite_speed.py
	$(BIN)/python benchmarks/suite_shortcuts.py
	$(BIN)/python benchmarks/suite_reuse.py
	$(BIN)/python benchmarks/diff_speed.py
	$(BIN)/python benchmarks/cluster.py
	$(BIN)/python benchmarks/large_run.py

# The next two remake reports/. Their runs resume; delete build/runs after a change to pfail or to a study.
examples: .venv/installed
	set -e; for name in antenna tomllib; do \
		$(BIN)/pfail run $$name --no-report --out $(RUNS)/$$name; \
		$(BIN)/pfail report $(RUNS)/$$name --export reports/$$name; \
	done

survey: .venv/installed
	set -e; for name in $(SURVEYED); do \
		$(BIN)/pfail run $$name --inputs 1000 --stop-after 50 --no-report --out $(RUNS)/survey/$$name; \
	done
	$(BIN)/pfail survey $(SURVEYED:%=$(RUNS)/survey/%) --page reports/survey.md
	$(BIN)/pfail report $(RUNS)/survey/sqlparse --export reports/sqlparse

# CLONES holds a clone of each repository in benchmarks/real_faults/programs.toml. Without it, only the page is remade.
real-faults: .venv/installed-test
	$(BIN)/python benchmarks/real_faults $(CLONES)

# uv installs in seconds, and unlike pip can choose the lowest versions that pyproject.toml allows.
$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv

.venv/installed: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python .venv --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/uv pip install --quiet --python .venv --editable '.[$*]'
	touch $@

build/lowest/installed: pyproject.toml | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(@D)
	$(BIN)/uv pip install --quiet --python $(@D) --resolution lowest-direct --editable '.[dask,hypothesis]' 'pytest>=8'
	touch $@

build/3.14/installed: pyproject.toml | $(BIN)/uv $(PYTHON_3_14)
	$(BIN)/uv venv --quiet --clear --python $(PYTHON_3_14) $(@D)
	$(BIN)/uv pip install --quiet --python $(@D) --editable '.[hypothesis]' cloudpickle dill joblib pytest
	touch $@

build/python-3.14/bin/python:
	micromamba create --yes --quiet --prefix $(CURDIR)/build/python-3.14 --override-channels --channel conda-forge python=3.14
