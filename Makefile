PYTHON ?= python3
BIN := .venv/bin
UV := .uv/bin/uv
READY := .venv/.ready
NOTEBOOKS ?= $(sort $(wildcard notebooks/[0-9]*.py))

.PHONY: figures studies preview test lint notebooks lab benchmark

figures: $(READY)
	$(BIN)/mmwave-esprit reproduce

studies: $(READY)
	$(BIN)/mmwave-esprit reproduce bound spread fair city hardware wideband adaptive published evidence

preview: $(READY)
	$(BIN)/mmwave-esprit reproduce all --trials 5 --out preview

test: $(READY)
	$(BIN)/pytest --nbval --nbval-current-env

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: $(READY)
	$(BIN)/python scripts/execute_notebooks.py $(NOTEBOOKS)

lab: $(READY)
	$(UV) sync --frozen --inexact --compile-bytecode --extra cluster --group lab
	$(BIN)/jupyter lab notebooks

benchmark: $(READY)
	$(BIN)/python -m benchmarks

$(UV):
	$(PYTHON) -m venv .uv
	.uv/bin/python -m pip install --quiet "uv>=0.8"

$(READY): pyproject.toml uv.lock | $(UV)
	$(UV) sync --frozen --inexact --compile-bytecode --extra cluster --python .uv/bin/python
	touch $@
