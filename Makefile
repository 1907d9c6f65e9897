# Every target sets up what it needs in .venv. `make help` lists them.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
RUN := PYTHONPATH="$(CURDIR)/tools" $(BIN)/python -m
# A worker takes whole files, so that a file's maps and builds are made once.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --dist loadfile
KERNEL := edge/spotfix/_kernel*.so edge/spotfix/_records*.so

# Stamps: the environment made, Spotfix in it, the developers' tools, and MicroPython with ulab.
VENV := .venv/made.stamp
INSTALLED := .venv/installed.stamp
DEV := .venv/dev.stamp
ULAB := tools/device/micropython/node_modules/installed.stamp

WARNINGS := -std=c99 -pedantic -Werror -Wall -Wextra -Wconversion -Wshadow -Wdouble-promotion \
	-Wstrict-prototypes -Wmissing-prototypes -Wcast-qual -Wvla -Wundef
INCLUDES := -Inative/include -Inative/modem/include
LIBRARY_C := $(wildcard native/src/*.c native/modem/*.c)
HOST_C := $(LIBRARY_C) $(wildcard native/examples/*.c native/tests/*.c)
SWITCHES := $(addprefix -DSPOTFIX_NO_,BAYES HMM SIM800 SIM7600 QUECTEL NORDIC GENERIC GNSS)
COMPILERS ?= $(CC)
FUZZ_SECONDS ?= 600

.PHONY: help demo test test-quick lint lint-python lint-c format constants tune
.PHONY: device device-figures cortex-m cortex-m-figures sizes fuzz clean
.NOTPARALLEL:

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z%-]+:.*## / { printf "make %-17s %s\n", $$1, $$2 }' Makefile

demo: $(INSTALLED) ## locate a trip in a simulated town
	@$(BIN)/spotfix demo $(ARGS)

test: $(INSTALLED) $(DEV) $(if $(shell command -v npm),$(ULAB)) ## run the tests on all cores; ARGS go to pytest
	$(PYTEST) $(ARGS)

test-quick: $(INSTALLED) $(DEV) ## run all but the slow tests, in about a minute on two cores
	$(PYTEST) -m "not slow" $(ARGS)

lint: lint-python lint-c ## check style, types and C warnings

lint-python: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Optimised, because some warnings come from the optimiser's analysis. Then with each switch.
# `make sizes` compiles the Cortex-M sources, also with warnings as errors.
lint-c:
	@for compiler in $(COMPILERS); do \
		echo "$$compiler: warnings as errors"; \
		echo $(HOST_C) | xargs -n 1 -P $$(getconf _NPROCESSORS_ONLN) \
			$$compiler $(WARNINGS) -O2 $(INCLUDES) -o /dev/null -c || exit 1; \
	done
	@for switches in $(SWITCHES) "$(SWITCHES)"; do \
		$(CC) $(WARNINGS) $$switches $(INCLUDES) -fsyntax-only $(LIBRARY_C) || exit 1; \
	done

format: $(DEV) ## format the Python
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .

bench-%: $(INSTALLED) $(DEV) ## run a module of tools/benchmarks, such as bench-accuracy, with ARGS
	@$(RUN) benchmarks.$* $(ARGS)

constants: $(INSTALLED) ## copy the constants from the C headers to Python
	@$(RUN) tuning.constants

tune: $(INSTALLED) $(DEV) ## score, refit or ablate the constants of fused: ARGS=--help
	@$(RUN) tuning $(ARGS)

device: $(INSTALLED) $(DEV) ## build the MicroPython bundle in build/micropython
	@$(BIN)/spotfix bundle -o build/micropython $(ARGS)

device-figures: $(INSTALLED) $(DEV) $(ULAB) ## measure accuracy and heap on MicroPython with ulab
	@$(RUN) device.micropython.figures $(ARGS)

cortex-m: $(INSTALLED) ## run ARGS="MAP TRIP" on an emulated Cortex-M4, beside this computer
	@$(RUN) device.cortex_m $(ARGS)

cortex-m-figures: $(INSTALLED) $(DEV) ## count instructions on it, and score the smallest setting
	@$(RUN) device.cortex_m.figures

sizes: $(INSTALLED) ## print flash, stack and RAM on a Cortex-M4
	@$(RUN) device.cortex_m.sizes

fuzz: $(INSTALLED) ## fuzz the kernel and the modem reader, each for FUZZ_SECONDS
	@$(RUN) device.fuzz -max_total_time=$(FUZZ_SECONDS) $(ARGS)

clean: ## remove what these targets made
	rm -rf .venv build dist $(dir $(ULAB)) $(KERNEL) *.egg-info spotfix-demo.html

$(VENV):
	@echo "Making a Python environment in .venv"
	@$(PYTHON) -m venv .venv
	@$(PIP) "setuptools>=70.1" cffi
	@touch $@

# The old kernel goes first, so that a failed compile cannot leave it in use. Until one compiles
# there is no stamp, so a compiler that is installed later is noticed.
$(INSTALLED): $(VENV) pyproject.toml setup.py $(wildcard native/include/*.h native/src/*.[ch] edge/spotfix/backends/kernel/*.c)
	@echo "Installing Spotfix and compiling its kernel"
	@rm -f $@ $(KERNEL)
	@$(PIP) --no-build-isolation --editable .
	@if ls $(KERNEL) >/dev/null 2>&1; then touch $@; else \
		echo "The kernel did not compile, so numpy stands in. For the cause, run:"; \
		echo "    $(BIN)/python setup.py build_ext --inplace"; fi

$(DEV): $(VENV) pyproject.toml | $(INSTALLED)
	@echo "Installing the developers' tools"
	@$(PIP) --no-build-isolation --editable ".[dev]"
	@touch $@

$(ULAB): tools/device/micropython/package.json
	@echo "Installing MicroPython with ulab"
	@cd $(<D) && npm install --loglevel=error --no-audit --no-fund --no-package-lock --ignore-scripts
	@touch $@
