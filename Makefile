# Each target installs what it needs into .venv, at the versions in requirements.lock.
# PYTHON= names the Python for a new .venv. By default it is the first that is new enough.
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.lock --editable

# The notebooks' stored outputs come from Jupyter's own plotting backend.
unexport MPLBACKEND
# Each notebook starts a process, and they all share their bytecode.
unexport PYTHONDONTWRITEBYTECODE
.NOTPARALLEL:
.PHONY: figures test test-long test-plain lab book test-browser lint notebooks benchmarks lock

figures: .venv/installed
	$(BIN)/relaylib reproduce

# In their own order, the slow notebooks come early and the workers finish together.
# The workers fill the cores, so BLAS's own threads would only wait for each other.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --quiet \
	--numprocesses auto --maxprocesses 4 --no-loadscope-reorder

# Each call of pip builds the package anew, so one call installs all three extras.
FOR_TESTS := .venv/with-test,cluster,geo

# pip would compile every module, on one core. The tests compile the few that they import.
$(FOR_TESTS) .venv/with-all: export PIP_COMPILE := 0

test: $(FOR_TESTS)
	$(PYTEST)

test-long: $(FOR_TESTS) .venv/with-lint
	$(PYTEST) --dist loadgroup -m long tests

# The solvers and the notebooks again, with other roundings: NumPy, numba and the C library leave
# out the wide vectors and fused multiply-adds of an x86 processor. Others ignore these settings.
test-plain: export NPY_DISABLE_CPU_FEATURES := X86_V3 X86_V4 AVX512_ICL AVX512_SPR
test-plain: export NUMBA_CPU_NAME := generic
test-plain: export GLIBC_TUNABLES := glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4
test-plain: $(FOR_TESTS)
	$(PYTEST) notebooks tests/extras/solver tests/paper/test_quantizer.py tests/paper/test_lloyd.py

lab: .venv/with-lab
	$(BIN)/jupyter lab --notebook-dir . notebooks/00_overview.ipynb

book: .venv/with-book
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs \
		--doctree-dir build/doctrees . build/book
	@echo "Open build/book/index.html"

test-browser: book $(FOR_TESTS) .venv/with-lab .venv/with-browser
	$(PYTEST) --dist load -m browser tests/project/browser

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

notebooks: .venv/installed
	$(BIN)/python scripts/refresh_notebooks.py
	$(BIN)/python scripts/animate_readme.py

benchmarks: .venv/with-benchmarks .venv/with-book .venv/with-browser
	for name in line parameters plane scale search proofs trajectories notebooks live_figures; do $(BIN)/python benchmarks/$$name.py || exit; done

lock:
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate --output-file requirements.lock pyproject.toml

# An environment that is unfinished, too old, or from another folder is made anew.
VENV := .venv/pyvenv.cfg
ifneq ($(shell sh scripts/venv.sh fits && echo yes),yes)
.PHONY: $(VENV)
endif

$(VENV):
	@sh scripts/venv.sh renew $(if $(PYTHON),"$(PYTHON)")

.venv/installed: pyproject.toml requirements.lock $(VENV)
	$(INSTALL) .
	@rm -f .venv/unfinished
	touch $@

.venv/with-%: pyproject.toml requirements.lock $(VENV)
	$(INSTALL) ".[$*]"
	@rm -f .venv/unfinished
	touch $@ .venv/installed

# All that `.ci/run` needs, in one call of pip.
.venv/with-all: pyproject.toml requirements.lock $(VENV)
	$(INSTALL) ".[test,cluster,geo,lint,book,lab,browser]"
	@rm -f .venv/unfinished
	touch $@ .venv/installed $(FOR_TESTS) $(addprefix .venv/with-,lint book lab browser)
