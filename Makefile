# Every target sets up what it needs in .venv, and can be run again.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NEO4J_VERSION ?= 5.26.30
GDS_VERSION ?= 2.13.9
BROWSER_VERSION ?= 5.24.0
IMAGE ?= coterie
STUBS := $(wildcard cyext/*.pyi)
KERNELS := $(shell find cyext -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')

.PHONY: demo test test-extended test-fast fuzz test-sanitized test-crashes test-newest test-versions test-container image lint format bench pictures record install lock clean \
	unoptimized wheel test-install docs reference
.DEFAULT_GOAL := install

ifeq ($(wildcard $(VENV)/.kernels)$(FILE),)
# Optimizing takes most of a first build, and the demo is too small to need it. So the answer comes first.
demo: $(VENV)/.group-build
	@$(MAKE) --no-print-directory --jobs 2 $(VENV)/.dependencies unoptimized
	PYTHONPATH=build/unoptimized $(BIN)/python -m coterie demo
	@echo; echo "That was the demo. The commands above work once the full build is done:"
	@$(MAKE) --no-print-directory install
else
demo: install  ## FILE=edges.txt runs it on your own edge list
	$(BIN)/coterie demo $(if $(FILE),"$(FILE)")
endif

unoptimized: $(VENV)/.group-build
	@COTERIE_KERNELS=unoptimized $(BIN)/python setup.py -q build --build-lib build/unoptimized \
		--build-temp build/unoptimized-objects egg_info --egg-base build/unoptimized

MARKS ?= not extended

test: install $(VENV)/.group-test  ## ARGS go to pytest
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup --no-loadscope-reorder \
		-m "$(MARKS)" $(ARGS)

test-extended:  ## the slow tests of storage and servers that `make test` leaves out
	$(MAKE) test MARKS=extended

test-fast: install $(VENV)/.group-test  ## about a minute: all that needs no server, cluster or browser
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 -m "not server and not slow" \
		tests/cyext tests/loaders tests/engine tests/released tests/test_imports.py $(ARGS)

test-crashes: install $(VENV)/.group-test  ## 50 kills of the client or the server, with the plugin and without
	COTERIE_KILLS=50 $(BIN)/pytest -s tests/engine/store/test_crashes.py -k test_a_kill

NEWEST_LOCK = $(if $(NEWEST),build,tests)/newest.lock
NEWEST_TESTS ?= tests/engine/store tests/cypher

test-newest: install $(VENV)/.group-test  ## storage and procedures on the newest tested Neo4j; NEWEST=version needs Maven
	$(if $(NEWEST),mkdir -p build && $(BIN)/python tools/lock_jars.py $(NEWEST) --output $(NEWEST_LOCK))
	COTERIE_NEO4J_LOCK="$(abspath $(NEWEST_LOCK))" $(MAKE) test ARGS='$(NEWEST_TESTS) $(ARGS)'

test-versions: install $(VENV)/.group-test  ## storage and procedures on 5.26, and then on the newest
	$(MAKE) test ARGS='$(NEWEST_TESTS)'
	$(MAKE) test-newest

test-container: image install $(VENV)/.group-container  ## needs Docker or Podman, and Compose; ARGS go to pytest
	COTERIE_IMAGE="$(IMAGE)" $(BIN)/pytest tests/container $(ARGS)

# The package in build/sanitized, with the kernels $(1), or all, under bounds checks and the sanitizers.
define sanitize
	rm -rf build/sanitized && $(BIN)/python setup.py -q build_py --build-lib build/sanitized
	cp cyext/*.so build/sanitized/coterie/cyext
	COTERIE_SANITIZED="$(1)" $(BIN)/python setup.py -q build_ext --force \
		--build-lib build/sanitized --build-temp build/sanitized-objects
endef
SANITIZED = LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONMALLOC=malloc \
	PYTHONPATH="$(abspath build/sanitized):$(abspath tests)"

fuzz: install $(VENV)/.group-test  ## the loaders on damaged files, under sanitizers; needs Linux; ARGS="--seconds 60"
	$(call sanitize,delimited flows ids)
	$(SANITIZED) $(BIN)/python -m support.fuzzing $(ARGS)

test-sanitized: install $(VENV)/.group-test  ## the tests that need no server, under sanitizers; needs Linux
	$(call sanitize,all)
	$(SANITIZED) $(BIN)/pytest --numprocesses auto --maxprocesses 4 --timeout 1800 --capture sys \
		-m "not server and not timed" tests/cyext tests/loaders tests/engine $(ARGS)

wheel: $(VENV)/.group-release  ## an sdist, and from it a manylinux wheel for this Python, in dist/; needs Linux
	rm -rf build/dist dist && $(BIN)/python -m build --outdir build/dist
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --wheel-dir dist build/dist/*.whl
	cp build/dist/*.tar.gz dist

test-install: wheel install $(VENV)/.group-test  ## installs the wheel, the sdist and this repository, and runs the demo
	$(BIN)/pytest tests/install $(ARGS)

image:  ## needs Docker or Podman; IMAGE is its tag, and BASE replaces debian:bookworm-slim
	$(PYTHON) tools/build_image.py "$(IMAGE)" $(if $(BASE),--base "$(BASE)")

lint: install $(VENV)/.group-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(KERNELS)
	@# mypy needs the four folders laid out as the one package that they are installed as.
	rm -rf build/typed && COTERIE_KERNELS=none $(BIN)/python setup.py -q build_py --build-lib build/typed
	cd build/typed && "$(abspath $(BIN))/mypy" --config-file ../../pyproject.toml --cache-dir ../mypy -p coterie
	@# Each kernel's .pyi must describe the compiled module.
	rm -rf build/stubs && mkdir -p build/stubs/coterie/cyext && touch build/stubs/coterie/__init__.py
	cp cyext/__init__.py cyext/*.pyi cyext/*.so build/stubs/coterie/cyext
	cd build/stubs && "$(abspath $(BIN))/python" -m mypy.stubtest --concise --ignore-missing-stub \
		--ignore-disjoint-bases --allowlist ../../cyext/stubtest-allowlist.txt $(STUBS:cyext/%.pyi=coterie.cyext.%)

format: $(VENV)/.group-lint
	$(BIN)/ruff check --fix
	$(BIN)/ruff format

bench: install $(VENV)/.group-bench  ## DATA is the folder of graphs and workloads; ARGS go to the benchmark
	$(BIN)/python -m benchmarks --data "$(or $(DATA),../shared)" $(ARGS)

docs: $(VENV)/.group-docs  ## the manual as a site, in build/site; a warning fails it
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

reference: install  ## writes docs/reference from the source
	$(BIN)/python tools/write_reference.py

pictures: install  ## the manual's plots of public graphs; DATA as for bench
	$(BIN)/python tools/draw_pictures.py "$(or $(DATA),../shared)"

record: install  ## adds new public names to those that the tests hold every release to
	PYTHONPATH=tests $(BIN)/python -m support.interface

install: $(VENV)/.kernels

lock: install  ## needs Maven
	$(BIN)/python tools/lock_jars.py $(NEO4J_VERSION)
	$(BIN)/python tools/lock_jars.py $(NEO4J_VERSION) --shell
	$(BIN)/python tools/lock_jars.py $(GDS_VERSION) --gds
	$(BIN)/python tools/lock_jars.py $(BROWSER_VERSION) --browser

clean:
	rm -rf $(VENV) build dist *.egg-info cyext/*.so

$(VENV)/.created:
	@command -v $(PYTHON) >/dev/null || { echo "Install Python 3.11 or newer, or name one: make PYTHON=..."; exit 1; }
	@$(PYTHON) tools/check_prerequisites.py
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	@touch $@

$(VENV)/.group-%: pyproject.toml $(VENV)/.created
	$(BIN)/python -m pip install --quiet --group $*
	@touch $@

$(VENV)/.dependencies: pyproject.toml $(VENV)/.created
	@echo "Installing NumPy, pandas and the other libraries."
	@$(BIN)/python -c "import tomllib; print(*tomllib.load(open('$<', 'rb'))['project']['dependencies'], sep='\n')" >$@.txt
	@$(BIN)/python -m pip install --quiet --requirement $@.txt
	@touch $@

$(VENV)/.package: $(VENV)/.group-build
	@echo "Installing Coterie with all its extras."
	@COTERIE_KERNELS=none PYTHONWARNINGS="ignore:Editable installation" \
		$(BIN)/python -m pip install --quiet --no-build-isolation --editable ".[all]"
	@touch $@

$(VENV)/.kernels: setup.py $(KERNELS) $(wildcard cyext/*/*.h) | $(VENV)/.package
	@$(BIN)/python tools/check_prerequisites.py
	@$(BIN)/python setup.py -q build_ext --inplace
	@touch $@

.PRECIOUS: $(VENV)/.group-%
