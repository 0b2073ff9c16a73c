PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test bench faults samples lint lock

demo: $(READY)
	$(BIN)/tickdex demo $(ARGS)

# Most tests wait for processes, so more of them than there are cores can run at once.
test: $(READY)
	$(BIN)/pytest -n 4 $(ARGS)

faults: $(READY)
	$(BIN)/python -m tests.recovery.simulation $(ARGS)

bench: $(READY) .venv-csp/.ready
	$(BIN)/python -m compileall -q engine feeds publishers tickdex
	$(BIN)/python -m benchmarks $(ARGS)

samples: $(READY)
	$(BIN)/python -m tests.recovery.write_samples $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lock: $(READY)
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(READY): pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

# csp pins other versions of our dependencies, so it has an environment of its own.
.venv-csp/.ready:
	$(PYTHON) -m venv .venv-csp
	.venv-csp/bin/pip install --quiet csp==0.19.1 msgspec
	touch $@
