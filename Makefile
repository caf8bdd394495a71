PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench board clean

run: .venv/.runtime
	rm -rf build/demo
	$(BIN)/fdirlab run tools/campaign/default.toml --out build/demo

test: .venv/.dev
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright
	$(BIN)/python .ci/check_imports.py

bench: .venv/.dev
	$(BIN)/python benchmarks/campaign.py
	$(BIN)/python benchmarks/one_fault.py
	$(BIN)/python benchmarks/navigation.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/interruptions.py
	$(BIN)/python benchmarks/serial_link.py
	$(BIN)/python benchmarks/spacewire.py
	$(BIN)/python benchmarks/explore.py
	$(BIN)/python benchmarks/extract.py

# The example board. QEMU prints the name of its serial port.
board:
	$(MAKE) -C hil/c board BUILD=../../build/board

clean:
	rm -rf .venv build *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/.runtime
