# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
TORCH := torch==2.13.0
TWO_WORKERS := -n 2 --dist worksteal -p no:benchmark
SANITIZERS := address,undefined
NATIVE := $(shell find csrc -type f)
CXX_FILES := $(filter-out %.cmake %.map %.txt,$(NATIVE) $(wildcard tests/native/* tests/cuda/emulator/*))

# Compiling the libraries anew in each process would double the time of the tests.
unexport PYTHONDONTWRITEBYTECODE

# With no GPU, its kernels would only take a minute or two to build.
export CROM_CUDA ?= $(if $(shell command -v nvidia-smi),AUTO,OFF)

.PHONY: demo play test test-thorough test-slow test-export test-native test-threads test-neon test-windows \
	test-lowest test-cuda test-package bench studies figures docs lint format install

demo: .venv/.product
	$(BIN)/crom-fast run torsion

# MESH is a surface or a volume mesh of your own.
play: .venv/.product
	$(BIN)/crom-fast play $(if $(MESH),"$(MESH)")

test: .venv/.testing
	$(BIN)/pytest $(TWO_WORKERS) -m "not (thorough or slow or built)"

test-thorough: install
	$(BIN)/pytest $(TWO_WORKERS) -m "thorough and not (slow or built)"

test-slow: install
	$(BIN)/pytest -m slow

# An exported folder, under the sanitizers.
test-export: install
	$(BIN)/pytest -m built -p no:benchmark tests/export

bench: install .venv/.rivals
	$(BIN)/pytest benchmarks/test_*.py

studies: install .venv/.rivals
	$(BIN)/pytest benchmarks/studies

# Writes docs/figures.md and its pictures.
figures: install .venv/.rivals
	$(BIN)/pytest --record benchmarks/test_*.py \
		$(foreach name,plane_shocks moving_heat_source,'benchmarks/studies/test_travelling.py::test_a_run[$(name)]') \
		benchmarks/studies/test_crossover.py benchmarks/studies/test_estimate.py::test_calibration

docs: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# The core's own tests, without Python. $(1) names the build, and $(2) holds its CMake options.
define build_native
	PATH="$(CURDIR)/$(BIN):$$PATH" cmake -S . -B build/$(1) -G Ninja -DCROM_NATIVE_TESTS=ON -DCROM_WERROR=ON $(2)
	$(BIN)/cmake --build build/$(1)
endef

test-native: .venv/.tools
	$(call build_native,native,-DCROM_SANITIZE=$(SANITIZERS))
	build/native/core_tests

# ThreadSanitizer cannot lay out its memory where addresses are too random.
test-threads: .venv/.tools
	$(call build_native,threads,-DCROM_SANITIZE=thread)
	$$(setarch -R true 2>/dev/null && echo setarch -R) build/threads/core_tests

# On x86. It needs g++-aarch64-linux-gnu and qemu-user.
test-neon: .venv/.tools
	$(call build_native,neon,-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
		-DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++)
	qemu-aarch64 -L /usr/aarch64-linux-gnu build/neon/core_tests neon

# On x86. It needs g++-mingw-w64-x86-64-posix and wine.
test-windows: .venv/.tools
	$(call build_native,windows,-DCMAKE_SYSTEM_NAME=Windows -DCMAKE_SYSTEM_PROCESSOR=AMD64 \
		-DCMAKE_CXX_COMPILER=x86_64-w64-mingw32-g++-posix -DCMAKE_EXE_LINKER_FLAGS=-static)
	WINEPREFIX="$(CURDIR)/build/wine" WINEDEBUG=-all wine build/windows/core_tests.exe avx2

# With the lowest version of each dependency that pyproject.toml allows, but for PyTorch.
test-lowest: install
	rm -rf build/lowest
	$(BIN)/pip install -q --only-binary :all: --target build/lowest \
		$$(sed -nE '/^dependencies/,/^]/s/^ *"([^>]+)>=([0-9.]+).*/\1==\2/p' pyproject.toml | grep -v ^torch)
	PYTHONPATH="$(CURDIR)/build/lowest" $(BIN)/pytest $(TWO_WORKERS) $(TESTS)

# The CUDA kernels on an emulator, under AddressSanitizer. It needs Linux and GCC.
test-cuda: install
	PATH="$(CURDIR)/$(BIN):$$PATH" cmake -S tests/cuda/emulator -B build/emulator -G Ninja
	$(BIN)/cmake --build build/emulator
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0:detect_stack_use_after_return=0 \
		$(BIN)/pytest --emulator=build/emulator --capture=sys $(TWO_WORKERS)

# FROM is wheel, sdist or git.
test-package: install
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/check-package $(or $(FROM),wheel)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	@$(BIN)/clang-format --dry-run --Werror $(CXX_FILES)

format: install
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CXX_FILES)

install: .venv/.installed

PIP := $(BIN)/pip install -q --no-compile
# The requirements in pyproject.toml's [project] under the keys $(1), a line each.
listed = $(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]$(1), sep="\n")'

.venv/.tools:
	$(PYTHON) -m venv .venv
	$(PIP) scikit-build-core pybind11 cmake ninja
	@touch $@

.venv/.core: .venv/.tools pyproject.toml CMakeLists.txt $(NATIVE)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(PIP) --no-deps --no-build-isolation --config-settings=build-dir=build/python -e .
	@touch $@

.venv/.libraries: .venv/.tools pyproject.toml
	@$(call listed,["dependencies"]) >$@.txt
	@$(call listed,["optional-dependencies"]["play"]) >>$@.txt
	$(PIP) $(TORCH) -r $@.txt
	@touch $@

.venv/.test-libraries: .venv/.libraries
	@$(call listed,["optional-dependencies"]["test"]) >$@.txt
	$(PIP) -r $@.txt
	@touch $@

# The libraries are installed while the core compiles.
.venv/.product: pyproject.toml CMakeLists.txt $(NATIVE)
	@$(MAKE) --no-print-directory -j2 .venv/.core .venv/.libraries
	@touch $@

.venv/.testing: pyproject.toml CMakeLists.txt $(NATIVE)
	@$(MAKE) --no-print-directory -j2 .venv/.core .venv/.test-libraries
	@touch $@

.venv/.installed: .venv/.testing
	@$(call listed,["optional-dependencies"]["dev"]) | grep -v ^crom-fast >$@.txt
	$(PIP) -r $@.txt
	@touch $@

.venv/.rivals: .venv/.installed
	$(PIP) "jax>=0.4.30" "opinf>=0.5" "scikit-learn>=1.4"
	@touch $@
