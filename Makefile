PYTHON ?= python3
SHARED ?= ../shared
SUITES ?= bookworm trixie
BIN := .venv/bin

# Without its bytecode, each of the tests' many processes would compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick exhaustive bluetooth windows compiled lint bench evidence days model picture interface

demo: .venv/base
	@$(BIN)/stress-monitor demo $(ARGS)

test: compiled .venv/home-assistant/ready
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 4 --dist worksteal $(ARGS)

quick: compiled
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal -m "not slow and not exhaustive" $(ARGS)

exhaustive: compiled
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal -m exhaustive $(ARGS)

# The scenarios mostly wait, so several run side by side.
bluetooth: compiled $(SUITES:%=.venv/bluez/%/initrd)
	BLUEZ_SUITES="$(SUITES)" OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 4 --dist worksteal tests/bluetooth $(ARGS)

.venv/bluez/%/initrd: tests/bluetooth/rig/build.sh tests/bluetooth/rig/door.c | .venv/bluez/tools
	tests/bluetooth/rig/build.sh $(@D) $*

.venv/bluez/tools: | $(BIN)/python
	.ci/apt-install binutils cpio dbus gcc kmod libc6-dev qemu-system-x86 xz-utils
	@mkdir -p $(@D) && touch $@

windows: .venv/dev .venv/windows/ready
	tests/windows/run.sh .venv/windows $(ARGS)

.venv/windows/ready: tests/windows/set-up.sh pyproject.toml | .venv/dev
	tests/windows/set-up.sh $(@D)

# Compiles the kernels once, and not in every worker.
compiled: .venv/dev
	$(BIN)/stress-monitor analyze recordings/demo.csv --baseline recordings/demo.csv --config configs/paper.toml >/dev/null

lint: .venv/dev node_modules/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python tests/support/typescript.py > .venv/page.d.ts
	node_modules/.bin/tsc
	node_modules/.bin/eslint monitor/views/page
	node_modules/.bin/prettier --log-level warn --check 'monitor/views/page/*.js'

node_modules/ready: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	@touch $@

bench: .venv/bench
	$(BIN)/python -m benchmarks $(SHARED)/data $(ARGS)

evidence: .venv/dev
	$(BIN)/python -m benchmarks.evidence $(SHARED)/data
	$(BIN)/python -m benchmarks.gaps $(SHARED)/data

days: .venv/dev
	$(BIN)/python -m benchmarks.days $(SHARED)/data
	$(BIN)/python -m benchmarks.desk $(SHARED)/data
	$(BIN)/python -m benchmarks.nights $(SHARED)/data

model: .venv/base
	$(BIN)/python -m monitor.study.validation.fitting $(SHARED)/data/gudb $(SHARED)/data/eegmat > .venv/model.json
	mv .venv/model.json monitor/engine/scoring/model.json

picture: .venv/dev
	$(BIN)/python -m docs.picture

# Writes down what the present version offers to other programs. Raise the version first if that one is released.
interface: compiled
	WRITE_INTERFACE=1 $(BIN)/pytest --quiet tests/test_releases.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

# uv is much faster, but does not read the configuration of pip, which may name the only index in reach.
.venv/dev .venv/bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python .venv --editable '.[$(@F)]' || $(BIN)/python -m pip install --quiet --editable '.[$(@F)]'
	@touch $@ .venv/base

# Home Assistant pins its own dependencies. If this fails, its tests skip, or fail when CI=true.
.venv/home-assistant/ready: | .venv/dev
	-$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(@D) && \
	$(BIN)/uv pip install --quiet --python $(@D) --exclude-newer 2024-04-01 homeassistant==2024.3.3 \
	  paho-mqtt==1.6.1 janus==1.0.0 numpy==1.26.0 PyTurboJPEG==1.7.1 && touch $@
