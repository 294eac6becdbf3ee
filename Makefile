PYTHON ?= python3
BIN := .venv/bin
UV := .uv/bin/uv
READY := .venv/.ready
NOTEBOOKS ?= $(sort $(wildcard notebooks/[0-9]*.py))

.PHONY: figures studies preview test lint notebooks lab site benchmark released afresh

figures: $(READY)
	$(BIN)/mmwave-esprit reproduce

studies: $(READY)
	$(BIN)/mmwave-esprit reproduce bound spread fair city hardware wideband adaptive published evidence clustered

preview: $(READY)
	$(BIN)/mmwave-esprit reproduce all --trials 5 --out preview

test: $(READY)
	$(BIN)/pytest --nbval --nbval-current-env -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: $(READY)
	$(BIN)/python scripts/execute_notebooks.py $(NOTEBOOKS)

lab: $(READY)
	$(UV) sync --frozen --inexact --compile-bytecode --extra cluster --group lab
	$(BIN)/jupyter lab --notebook-dir . notebooks/00_start_here.ipynb

site: $(READY)
	$(UV) sync --frozen --inexact --extra cluster --group site
	rm -rf build/site build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir book --doctree-dir build/doctrees . build/site
	$(BIN)/python -m book.check build/site
	$(BIN)/python -m book.layout build/site

benchmark: $(READY)
	$(BIN)/python -m benchmarks

released: $(READY)
	$(BIN)/python scripts/run_released_notebooks.py

# Until a set-up has ended well, and once its Python is gone, each try starts from an empty .uv.
$(UV): $(if $(and $(wildcard $(READY)),$(realpath .uv/bin/python)),,afresh)
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python %s is too old: \
	name 3.11 or later, as in make PYTHON=python3.12" % sys.version.split()[0])'
	$(PYTHON) -m venv --clear .uv
	.uv/bin/python -m pip install --quiet "uv>=0.8"

$(READY): pyproject.toml uv.lock $(UV)
	rm -f $@
	$(UV) sync --frozen --inexact --compile-bytecode --extra cluster --python .uv/bin/python
	touch $@
