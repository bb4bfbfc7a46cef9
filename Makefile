PYTHON ?= python3
BIN := .venv/bin
FIRMWARE := $(wildcard device/seatime_device/*.py shared/seatime_shared/*.py)

.PHONY: demo docs examples test pytest test-board lint

demo: .venv/installed
	$(BIN)/seatime demo --out demo

docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --doctree-dir .venv/doctrees docs site

examples: .venv/installed-dev
	$(BIN)/python docs/_tools/examples.py

# The checks run beside the first tests, which often wait for a simulated board.
test: .venv/installed-dev
	$(MAKE) --no-print-directory --jobs 2 pytest lint docs

# Sorted by their number of tests, the slowest files would come last and leave a core idle.
pytest: .venv/installed-dev
	$(BIN)/pytest -q -n auto --dist loadfile --no-loadscope-reorder

# Without an image in SEATIME_UF2, the tests skip and say where to get one.
test-board: .venv/installed-dev $(if $(SEATIME_UF2),.venv/installed-emulator)
	$(BIN)/pytest -q tests/board

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file device/mypy.ini
	$(BIN)/lint-imports --no-cache
	@for file in $(FIRMWARE); do $(BIN)/mpy-cross -o .venv/check.mpy $$file || exit 1; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q host shared
	touch $@

.venv/installed-emulator: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[emulator]"
	touch $@

# pip would compile every file on one core, the libraries' own tests too.
.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	-$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib host shared
	$(BIN)/python -m pip install --quiet --upgrade --target .venv/typings "micropython-rp2-stubs==1.29.*"
	$(BIN)/python -m pip install --quiet --upgrade --no-deps --target .venv/validator obsinfo
	touch $@ .venv/installed
