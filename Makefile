# QGIS's bindings belong to the system's Python, which needn't be the first on the PATH.
SYSTEM_PYTHON ?= /usr/bin/python3
VENV ?= .venv
PEERS := build/peers
OLDEST := build/oldest
OLDEST_PYTHON ?= $(firstword $(wildcard $(HOME)/.pyenv/versions/3.9*/bin/python) python3.9)

export PYTHONPATH := $(CURDIR)/core:$(CURDIR)
export QT_QPA_PLATFORM := offscreen
# Debian's pyproj doesn't find its data from inside a venv.
export PROJ_DATA ?= /usr/share/proj

.PHONY: demo test types warm-up test-oldest test-latest test-install package bench bench-accuracy bench-review reference translations setup setup-test setup-bench setup-latest

demo: package setup
	$(SYSTEM_PYTHON) -m tools.demo

test: $(VENV)/ready
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(MAKE) --jobs 2 types warm-up
	$(VENV)/bin/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(PYTEST_OPTIONS)

types:
	$(VENV)/bin/mypy

warm-up:
	$(VENV)/bin/python -m tests.warm_up

# There is no QGIS for this Python, so the plugin is only loaded, on a stand-in.
test-oldest: $(OLDEST)/ready
	env -u PROJ_DATA $(OLDEST)/bin/python -m pytest -o addopts=-q --ignore tests/plugin \
	  --deselect tests/test_packaging.py $(PYTEST_OPTIONS)

test-latest: $(VENV)/ready setup-latest
	PIP=$(VENV)/bin/pip bash tools/test_latest.sh $(PYTEST_OPTIONS)

test-install: setup-test
	bash tools/test_install.sh

package:
	$(if $(shell command -v python3),python3,python) -m tools.package

bench: bench-terrain

# Each file in benchmarks/ is a target: bench-network, bench-gridding and so on.
bench-%: $(PEERS)/ready
	$(SYSTEM_PYTHON) -m benchmarks.$* $(PEERS)/bin/python $(SECTIONS)

# It needs no peers. To run some sections only: make bench-accuracy SECTIONS="networks matched"
bench-accuracy: $(VENV)/ready
	$(VENV)/bin/python -m benchmarks.accuracy $(SECTIONS)

bench-review: $(VENV)/ready
	$(VENV)/bin/python -m benchmarks.review

bench-mistakes: $(VENV)/ready
	$(VENV)/bin/python -m benchmarks.mistakes

reference: setup
	$(SYSTEM_PYTHON) -m tools.reference
	$(SYSTEM_PYTHON) -m tools.library_reference

translations: setup
	$(SYSTEM_PYTHON) -m tools.translations

setup:
	bash tools/setup.sh qgis

setup-test setup-bench setup-latest: setup-%:
	bash tools/setup.sh $*

# The constraint stops pip from putting a numpy over the one that QGIS was built with.
$(VENV)/ready: requirements-test.txt | setup-test
	$(SYSTEM_PYTHON) -m venv --system-site-packages $(VENV)
	$(SYSTEM_PYTHON) -c "import numpy; print('numpy==' + numpy.__version__)" > $(VENV)/numpy.txt
	$(VENV)/bin/pip install --quiet -c $(VENV)/numpy.txt -r requirements-test.txt
	touch $@

$(OLDEST)/ready: requirements-oldest.txt
	@command -v $(OLDEST_PYTHON) >/dev/null || { echo "Set OLDEST_PYTHON to a Python 3.9."; exit 1; }
	$(OLDEST_PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/pip install --quiet --only-binary :all: -r requirements-oldest.txt
	touch $@

$(PEERS)/ready: benchmarks/requirements.txt | setup-bench
	$(SYSTEM_PYTHON) -m venv $(PEERS)
	PYTHONPATH= $(PEERS)/bin/pip install --quiet -r benchmarks/requirements.txt
	touch $@
