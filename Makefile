# Each target sets up what it needs in .venv. Only Python 3.11 or later is assumed.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench wheel-check clean

demo: .venv/installed
	@echo "== An honest ship =="
	@$(BIN)/sdrsim run
	@echo
	@echo "== A ship that reports a position 3 km from its own =="
	@$(BIN)/sdrsim run --spoof-km 3
	@echo
	@echo "== 200 ships in the real world, of which twelve lie =="
	@$(BIN)/sdrsim run open-sea --suspects --output build/demo --force

# Each core has a worker, so BLAS threads would only spin. Many tests start Python, which bytecode speeds up.
test: .venv/installed-test
	OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n auto --dist worksteal -q

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# PEER is the path of an AIS-catcher program to compare with.
bench: .venv/installed
	$(BIN)/python -m benchmarks $(if $(PEER),--peer "$(PEER)")

wheel-check: .venv/installed-lint
	bash .ci/check-wheel $(abspath $(BIN))/python

clean:
	rm -rf .venv build dist *.egg-info

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"sdrsim needs Python 3.11 or later; name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-%: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ .venv/installed
