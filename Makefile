# Every target makes the virtual environment and installs what it needs.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet
export PATH := $(CURDIR)/$(BIN):$(PATH)
# The checks start Python hundreds of times, and each would compile the same modules anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint types sync notebooks interpreters pytest lab docs edit save export

demo: .venv/installed
	$(BIN)/twolsra demo

test: .venv/installed-dev .mpy-stubs
	$(MAKE) --no-print-directory -j 3 notebooks interpreters types sync lint
	$(MAKE) --no-print-directory pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/installed-dev .mpy-stubs
	$(BIN)/mypy
	$(BIN)/mypy --config-file tools/mypy-firmware.ini

sync: .venv/installed-dev
	$(BIN)/python tools/check_sync.py

# tests/project/test_book.py runs the other chapters, with the solutions to their exercises.
notebooks: .venv/installed-dev
	$(BIN)/nbdev-test --n-workers 2 --skip-file-re '^([_.]|(0[1-9]|1[0-57-9]|2[0-5])_)'

# The tests would fetch these themselves, but every worker would then wait for the download.
interpreters: .venv/installed-dev
	PYTHONPATH=tests/helpers $(BIN)/python -c 'from toolchain import *; find_micropython(); find_micropython_32()'

# Three workers keep two cores busy, as many tests wait for a board.
pytest: .venv/installed-dev
	$(BIN)/pytest -q -n 3 --dist worksteal -m "not slow"

lab: .venv/installed-lab
	$(BIN)/jupyter lab nbs/index.ipynb --notebook-dir . --allow-root

# Without this guard nbdev would try to install Quarto itself, with sudo.
docs: .venv/installed-dev
	@command -v quarto >/dev/null || { echo "make docs needs Quarto: see quarto.org, or conda-forge's quarto"; exit 1; }
	$(BIN)/nbdev-docs
	@echo "Open _docs/index.html"

# Edit a notebook as text: make edit NB=nbs/x.ipynb, change .edit/x.py, make save NB=nbs/x.ipynb
edit: .venv/installed-dev
	$(BIN)/python tools/notebook.py edit $(NB)

save: .venv/installed-dev
	$(BIN)/python tools/notebook.py save $(NB)

export: .venv/installed-dev
	$(BIN)/python tools/notebook.py export $(NB)

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/python
	$(INSTALL) uv

.venv/installed: settings.ini | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/installed-%: settings.ini | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	touch $@ .venv/installed

.mpy-stubs: | $(BIN)/python
	$(INSTALL) --target $@ micropython-esp32-stubs==1.29.0.post1
