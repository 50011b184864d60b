# docs/building.md describes each target, and gives the plain commands for Windows.

PYTHON ?= python3
CORES ?= 2
# The Pythons for which every pin has a wheel, oldest first.
PYTHONS := 3.11 3.12 3.13 3.14 3.15

version_of = $(shell "$(1)" -c 'import sys; print("%d.%d" % sys.version_info[:2])' 2>/dev/null)
VENV := .venv
VERSION := $(or $(call version_of,$(VENV)/bin/python),$(call version_of,$(PYTHON)))
# A Python that was asked for by name never gets the environment of another.
ifneq ($(origin PYTHON),file)
  ifneq ($(call version_of,$(PYTHON)),$(VERSION))
    VERSION := $(call version_of,$(PYTHON))
    override VENV := $(VENV)-$(VERSION)
    $(if $(filter $(VERSION),$(PYTHONS)),$(info Using $(VENV) for Python $(VERSION).))
  endif
endif

BIN := $(if $(filter /%,$(VENV)),,$(CURDIR)/)$(VENV)/bin
READY := $(VENV)/.installed-$(VERSION)
INSTALL := -m pip install --only-binary :all: --disable-pip-version-check
STRICT := -W -n --keep-going
NBVAL := --nbval --nbval-current-env --nbval-sanitize-with tests/nbval.cfg
PYTEST := -m pytest -n $(CORES) $(PYTEST_FLAGS)
# A notebook's cells need one worker. In their own order the longest files come first.
BY_FILE := --dist loadfile --no-loadscope-reorder
QUICK := -m "not slow and not install"
LIBRARY := --dist worksteal $(QUICK) --doctest-modules tests ruin_utils \
	$(addprefix --ignore=tests/,assignments book packaging test_validation.py)

# Small arrays gain nothing from threads, and sums then come out the same everywhere.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: book test lint test-install notebooks lab refresh pdf validate bench assignments grade clean
.PHONY: test-all test-slow test-oldest test-newest test-newest-chapters
.NOTPARALLEL:

book: assignments
	"$(BIN)/jupyter-book" build $(STRICT) .
	@echo "Open file://$(CURDIR)/_build/html/index.html"

test: lint
	"$(BIN)/python" $(PYTEST) $(BY_FILE) $(QUICK) \
		--doctest-modules $(NBVAL) tests chapters ruin_utils

test-all: test test-slow test-oldest test-newest test-newest-chapters

test-slow: $(READY)
	"$(BIN)/python" $(PYTEST) --dist worksteal -m "slow and not install" tests

test-oldest: .venv-oldest/.installed
	.venv-oldest/bin/python $(PYTEST) $(LIBRARY)

test-newest: .venv-newest/.installed
	START_METHOD=spawn .venv-newest/bin/python $(PYTEST) $(LIBRARY)

test-newest-chapters: .venv-newest/.installed
	.venv-newest/bin/python $(PYTEST) $(BY_FILE) $(NBVAL) chapters

lint: $(READY)
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

test-install: $(READY)
	"$(BIN)/pytest" -m install tests/packaging

notebooks: $(READY)
	"$(BIN)/python" _ext/notebooks.py

lab: notebooks
	"$(BIN)/jupyter" lab --notebook-dir=. notebooks/00_start_here.ipynb

refresh: $(READY)
	"$(BIN)/python" _ext/refresh.py $(or $(CHAPTERS),chapters/*.ipynb)

pdf: assignments
	@command -v xelatex >/dev/null && command -v latexmk >/dev/null || { \
		echo "make pdf needs XeLaTeX and latexmk. On Debian or Ubuntu:"; \
		echo "  sudo apt-get install --no-install-recommends latexmk texlive-xetex \\"; \
		echo "    texlive-fonts-recommended lmodern fonts-freefont-otf fonts-dejavu-core"; \
		exit 1; }
	"$(BIN)/jupyter-book" build $(STRICT) --builder latex .
	cd _build/latex && latexmk -pdfxe -silent -halt-on-error ruin-and-rare-events.tex
	@echo "Open $(CURDIR)/_build/latex/ruin-and-rare-events.pdf"

validate: $(READY)
	"$(BIN)/python" -m validation --processes $(CORES) --page chapters/validation.md

bench: .venv-bench/.installed
	.venv-bench/bin/python -m benchmarks

assignments: $(READY)
	$(if $(wildcard assignments/__main__.py),"$(BIN)/python" -m assignments release)

grade: $(READY)
	$(if $(SUBMISSIONS),,$(error Name the folder or zip file: make grade SUBMISSIONS=folder))
	"$(BIN)/python" -m assignments grade "$$SUBMISSIONS" \
		$(if $(ROSTER),--roster="$$ROSTER") $(if $(GRADEBOOK),--gradebook="$$GRADEBOOK") \
		$(if $(COLUMN),--column="$$COLUMN")

clean:
	rm -rf _build

# Make the target's folder an environment of the Python $(1), unless it is one.
environment = $(@D)/bin/python -m pip --version >/dev/null 2>&1 || "$(1)" -m venv $(@D)

define check_python
@$(if $(filter $(VERSION),$(PYTHONS)),true,false) || { \
	echo "$(if $(VERSION),This is Python $(VERSION),$(PYTHON) does not run)." \
		"The book works on Python $(firstword $(PYTHONS)) to $(lastword $(PYTHONS))."; \
	echo "Name one of them: make PYTHON=python$(lastword $(PYTHONS))"; exit 1; }
endef

$(READY): requirements.txt requirements-dev.txt pyproject.toml
	$(check_python)
	$(call environment,$(PYTHON))
	"$(BIN)/python" $(INSTALL) -r requirements-dev.txt
	touch $@

.venv-bench/.installed: benchmarks/requirements.txt pyproject.toml
	$(check_python)
	$(call environment,$(PYTHON))
	$(@D)/bin/python -m pip install --prefer-binary -r benchmarks/requirements.txt -e .
	touch $@

# The Python of version $(1): the one on the PATH, or else one that micromamba fetches.
python_of = $(if $(call version_of,python$(1)),python$(1),.pythons/$(1)/bin/python)
OLDEST_PYTHON ?= $(call python_of,$(firstword $(PYTHONS)))
NEWEST_PYTHON ?= $(call python_of,$(lastword $(PYTHONS)))

.pythons/%/bin/python:
	@command -v micromamba >/dev/null || { \
		echo "This needs python$* or micromamba on the PATH."; exit 1; }
	micromamba create --yes --quiet --prefix "$(CURDIR)/.pythons/$*" \
		--override-channels --channel conda-forge python=$*

.venv-oldest/.installed: pyproject.toml tests/requirements.txt
	$(if $(filter .pythons/%,$(OLDEST_PYTHON)),$(MAKE) $(OLDEST_PYTHON))
	$(call environment,$(OLDEST_PYTHON))
	$(@D)/bin/python tests/lower_bounds.py > $(@D)/bounds.txt
	$(@D)/bin/python $(INSTALL) --no-compile -c $(@D)/bounds.txt -r tests/requirements.txt
	touch $@

.venv-newest/.installed: pyproject.toml tests/requirements.txt
	$(if $(filter .pythons/%,$(NEWEST_PYTHON)),$(MAKE) $(NEWEST_PYTHON))
	$(call environment,$(NEWEST_PYTHON))
	$(@D)/bin/python $(INSTALL) --no-compile --upgrade --upgrade-strategy eager \
		-r tests/requirements.txt ipykernel nbval
	touch $@
