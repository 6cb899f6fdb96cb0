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

.PHONY: demo play test test-slow test-export test-native test-threads test-neon test-windows test-lowest test-cuda test-package bench lint format install

demo: install
	$(BIN)/crom-fast run torsion

# MESH is a surface or a volume mesh of your own.
play: install
	$(BIN)/crom-fast play $(if $(MESH),"$(MESH)")

test: install
	$(BIN)/pytest $(TWO_WORKERS)

test-slow: install
	$(BIN)/pytest -m slow

# An exported folder, under the sanitizers.
test-export: install
	$(BIN)/pytest -m built -p no:benchmark tests/export

bench: install .venv/.rivals
	$(BIN)/pytest benchmarks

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

.venv/.tools:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --no-compile $(TORCH) scikit-build-core pybind11 cmake ninja
	@touch $@

.venv/.installed: .venv/.tools pyproject.toml CMakeLists.txt $(NATIVE)
	PATH="$(CURDIR)/$(BIN):$$PATH" pip install -q --no-compile --no-build-isolation \
		--config-settings=build-dir=build/python -e ".[dev,play]"
	@touch $@

.venv/.rivals: .venv/.tools
	$(BIN)/pip install -q --no-compile "jax>=0.4.30" "opinf>=0.5" "scikit-learn>=1.4"
	@touch $@
