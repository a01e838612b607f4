PYTHON ?= python3
BIN = .venv/bin
PIP = -m pip install --quiet --disable-pip-version-check

.PHONY: demo test test-slow lint docs test-oldest test-packages bench peers clean

demo: .venv/.plot
	$(BIN)/sbmts demo

test: .venv/.test
	$(BIN)/pytest -n 2 -m "not slow"

test-slow: .venv/.test
	$(BIN)/pytest -n 2 -m slow

lint: .venv/.lint .venv/.plot
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

# Each lower bound in pyproject.toml becomes an exact pin.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	grep -oE '"[a-z0-9]+>=[0-9.]+"' pyproject.toml | tr -d '"' | sed 's/>=/==/' > .venv-oldest/pins.txt
	.venv-oldest/bin/python $(PIP) -c .venv-oldest/pins.txt -e '.[test]'
	.venv-oldest/bin/pytest -n 2 -m "not slow"

test-packages: .venv/.test
	$(BIN)/pytest tests/check_packages.py

bench: .venv/.bench peers
	$(BIN)/python benchmarks/everyday.py
	$(BIN)/python benchmarks/aspect_speed.py
	$(BIN)/python benchmarks/any_difference.py --only speed
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/studies.py

# graspologic needs NumPy 1, and PolyGraph needs torch, so the peers live apart.
peers:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python $(PIP) graspologic GTST grakel
	$(PYTHON) -m venv .venv-polygraph
	.venv-polygraph/bin/python $(PIP) torch
	.venv-polygraph/bin/python $(PIP) polygraph-benchmark

clean:
	rm -rf .venv .venv-conda .venv-oldest .venv-peers .venv-polygraph build dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

# .venv/.test records that the extra "test" is installed, and so on.
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python $(PIP) -e '.[$*]'
	touch $@
