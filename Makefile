# Each target first installs what it needs into .venv.

PYTHON ?= $(firstword $(foreach name,python3 python3.13 python3.12 python3.11 python,\
	$(shell $(name) -c 'import sys; sys.version_info >= (3, 11) and print("$(name)")' 2>/dev/null)))
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: compiled demo test test-history test-desk test-lowest kafka test-kafka lint test-install test-deploy test-page screenshot benchmarks benchmark schemas pins

demo: .venv/demo.installed
	$(BIN)/tickcurve demo $(ARGS)

# More processes than two cores have, since the broker tests mostly wait.
test: compiled
	$(BIN)/pytest --numprocesses 4 --dist worksteal -m 'not history' $(ARGS)

test-history: compiled
	$(BIN)/pytest -m history $(ARGS)

test-desk: compiled
	$(BIN)/pytest tests/desk $(ARGS)

test-lowest: .venv/dev.installed
	bash .ci/lowest-check $(ARGS)

kafka: .venv/demo.installed
	$(BIN)/tickcurve broker --apache $(ARGS)

test-kafka: compiled
	$(BIN)/pytest -m broker --bootstrap apache --numprocesses 2 --dist loadfile $(ARGS)

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-install: .venv/dev.installed
	bash .ci/install-check

test-deploy: .venv/deploy.installed $(BIN)/promtool
	$(BIN)/pytest tests/deploy --numprocesses 2 --dist loadfile $(ARGS)

test-page: .venv/page.installed
	bash .ci/install-chromium
	$(BIN)/pytest tests/page --numprocesses 2 --dist loadfile $(ARGS)

screenshot: .venv/page.installed
	bash .ci/install-chromium
	$(BIN)/python -m tests.page.screenshot $(ARGS)

benchmarks: compiled
	$(BIN)/python -m benchmarks $(ARGS)

benchmark: .venv/dev.installed
	$(BIN)/python -m benchmarks.$(or $(NAME),tick_to_risk) $(ARGS)

schemas: .venv/dev.installed
	$(BIN)/python -m streamer.messages.schemas schemas

pins: .venv/deploy.installed .venv/page.installed
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

# The tests start the command some hundred times, and Python may be told to keep no bytecode.
compiled: .venv/dev.installed
	$(BIN)/python -m compileall -q core streamer

$(BIN)/python:
	$(if $(PYTHON),,$(error Python 3.11 or newer is needed; name it with PYTHON=))
	$(PYTHON) -m venv .venv

$(BIN)/promtool: | $(BIN)/python
	bash .ci/install-prometheus $(BIN)

.venv/%.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	touch $@
