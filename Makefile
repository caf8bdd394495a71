PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-lowest lint bench board clean

run: .venv/.runtime
	rm -rf build/demo
	$(BIN)/fdirlab run tools/campaign/default.toml --out build/demo

test: .venv/.dev
	$(BIN)/pytest -q -n 2 --dist worksteal

# The tests again, with each dependency at its lowest allowed version. TESTS may name some of them.
test-lowest: build/lowest/.installed
	build/lowest/bin/pytest -q $(or $(TESTS),-n 2 --dist worksteal)

build/lowest/.installed: pyproject.toml .ci/lowest_bounds.py
	$(PYTHON) -m venv --clear build/lowest
	$(PYTHON) .ci/lowest_bounds.py > build/lowest/constraints.txt
	build/lowest/bin/python -m pip install --quiet --constraint build/lowest/constraints.txt --editable '.[dev]'
	touch $@

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright
	$(BIN)/python .ci/check_imports.py

# Every benchmark that needs no peer tool (SCRAM, Storm, Cosmic Ray, or QEMU with gdb).
# One that misses its target does not stop the rest.
BENCHMARKS := campaign one_fault navigation scale interruptions serial_link spacewire explore extract \
	calibration stopping large_logs toolchains 'spacecraft simpy polling memory proofs real_size' differential \
	'estimators refusals survivability large_chain'

bench: .venv/.dev
	@missed=; for benchmark in $(BENCHMARKS); do \
		set -- $$benchmark; script=benchmarks/$$1.py; shift; echo "== $$script $$*"; \
		$(BIN)/python $$script "$$@" || missed="$$missed $$script"; \
	done; test -z "$$missed" || { echo "Missed a target:$$missed"; exit 1; }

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
