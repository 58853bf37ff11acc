# Every target sets up what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
export PASCALINE_WERROR := 1

# Every extra, so that each set-up shows that they install together.
EXTRAS := sim,pynq,excel,parquet,pandas,plot,farm,dev
READY := $(VENV)/.ready
CXX_SOURCES = $(shell find hls host sim tests -name '*.cpp' -o -name '*.hpp' -o -name '*.h' 2>/dev/null)

.PHONY: setup demo test test-wheel test-arm test-arm-python sanitize-cpu lint format docs bench synth timing clean

setup: $(READY)

$(READY): pyproject.toml $(wildcard CMakeLists.txt host/native/*.* host/native/fpga/* host/notebooks/*.*)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[$(EXTRAS)]"
	touch $@

demo: $(READY)
	$(BIN)/python host/examples/demo.py

test: $(READY)
	$(BIN)/pytest -q -n 2

# Builds the wheel, and uses it in an environment of its own.
test-wheel: $(READY)
	$(BIN)/pytest -q -m slow tests/test_wheel.py

# The backend remote, through an sshd that the test starts on the loopback address.
.PHONY: test-ssh
test-ssh: $(READY)
	$(BIN)/pytest -q -m slow tests/board/test_ssh.py

test-arm: $(READY)
	$(BIN)/python tests/replay.py aarch64 armhf

test-arm-python: $(READY)
	$(BIN)/python tests/arm/run.py

sanitize-cpu: $(READY)
	$(BIN)/python tests/replay.py address thread

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/clang-format --dry-run --Werror $(CXX_SOURCES) </dev/null
	$(BIN)/python sim/lint.py

format: $(READY)
	$(BIN)/ruff check --fix --quiet .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CXX_SOURCES)

docs: $(READY)
	$(BIN)/python host/tools/make_docs.py

# Run it on an idle machine. FASTVOL names fastvol's library, to time that too.
bench: $(READY)
	$(BIN)/python host/benchmarks/report.py $(if $(FASTVOL),--fastvol $(FASTVOL))

synth: $(READY)
	cd sim && $(BIN)/python -m synth.resources $(BOARD)

timing: $(READY)
	cd sim && $(BIN)/python -m synth.timing && $(BIN)/python -m synth.route

.PHONY: bitstream kernel notebooks wheelhouse test-pynq
KERNEL ?= hls
BUILD = $(BIN)/python bitstreams/build.py --board $(or $(BOARD),pynq-z2) --kernel $(KERNEL) \
	$(if $(ENGINES),--engines $(ENGINES)) $(if $(CELLS),--cells $(CELLS)) \
	$(if $(LEVEL_WORDS),--level-words $(LEVEL_WORDS)) $(if $(MHZ),--megahertz $(MHZ)) \
	$(if $(filter 0,$(SHRINK)),--no-shrink) $(if $(filter 0,$(CSIM)),--no-csim) \
	$(if $(filter 0,$(BENCHES)),--no-benches,$(if $(BENCHES),--benches))

bitstream:
	@$(PYTHON) bitstreams/amd_tools.py $(KERNEL)
	@$(MAKE) --no-print-directory setup
	$(BUILD)

# Vitis HLS alone, to learn the II and the size before Vivado is started.
kernel:
	@$(PYTHON) bitstreams/amd_tools.py kernel
	@$(MAKE) --no-print-directory setup
	$(BUILD) --kernel-only

notebooks: $(READY)
	rm -rf build/notebooks && mkdir -p build && cp -r host/notebooks build
	$(BIN)/jupyter execute --inplace --timeout 900 build/notebooks/*.ipynb

# What pip needs to build Pascaline on a board that has no internet.
DOWNLOAD = $(PYTHON) -m pip download --quiet --dest wheelhouse --only-binary :all: --python-version 3.10
wheelhouse:
	$(DOWNLOAD) scikit-build-core nanobind exceptiongroup tomli typing-extensions ninja
	$(DOWNLOAD) --platform manylinux2014_aarch64 cmake ninja
	$(DOWNLOAD) --platform manylinux_2_31_armv7l --platform manylinux2014_armv7l ninja

# The documented install and the driver's tests, in copies of the boards' Python set-ups. The older
# is installed with no package index, and neither may replace the system's NumPy.
test-pynq: test-pynq-3.0.1 test-pynq-3.1 test-pynq-4.0
test-pynq-3.0.1: wheelhouse
test-pynq-3.0.1: IMAGE_PYTHON := 3.10
test-pynq-3.0.1: OFFLINE := --no-index --find-links wheelhouse
test-pynq-4.0: IMAGE_PYTHON := 3.12
test-pynq-3.0.1 test-pynq-4.0: test-pynq-%:
	tests/board/image.sh $* $(IMAGE_PYTHON) $(abspath build/pynq-$*)
	PATH=$(abspath build/pynq-$*)/venv/bin:$$PATH pip install --quiet $(OFFLINE) .
	test ! -e build/pynq-$*/venv/lib/python$(IMAGE_PYTHON)/site-packages/numpy
	build/pynq-$*/venv/bin/pytest -q tests/board/test_driver.py tests/board/test_delivery.py

# Image 3.1 has the Python and the NumPy of 3.0.1, so only what differs is installed.
test-pynq-3.1: test-pynq-3.0.1
	rm -rf build/pynq-3.1
	build/pynq-3.0.1/venv/bin/pip install --quiet --no-deps --target build/pynq-3.1 \
		--requirement tests/board/pynq-3.1.txt
	PYTHONPATH=build/pynq-3.1 build/pynq-3.0.1/venv/bin/pytest -q tests/board/test_driver.py

.PHONY: check-hardware check-bound verify waves
SEEDED = $(if $(SEED),--seed $(SEED))
TRADES ?= 300

check-hardware: $(READY)
	cd sim && $(BIN)/python -m verify $(if $(LONG),--long) $(SEEDED) $(CHECKS)

check-bound: $(READY)
	cd sim && $(BIN)/python -m verify.error_bound --trades $(TRADES) $(SEEDED)

verify: $(READY)
	$(MAKE) check-hardware LONG=1
	$(MAKE) check-bound TRADES=5000
	$(BIN)/pytest -q -n 2 -m slow
	$(MAKE) sanitize-cpu

waves: $(READY)
	cd sim && $(BIN)/python -m verify.waves $(SEEDED) $(if $(BOARD),--board $(BOARD)) \
		$(if $(PACKET),--packet $(abspath $(PACKET)))

clean:
	rm -rf build dist wheelhouse $(VENV)
