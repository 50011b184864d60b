# docs/building.md describes each target, and gives the plain commands for Windows.

PYTHON ?= python3
CORES ?= 2
BIN := $(CURDIR)/.venv/bin
READY := .venv/.installed
STRICT := -W -n --keep-going
NBVAL := --nbval --nbval-current-env --nbval-sanitize-with tests/nbval.cfg

# Small arrays gain nothing from threads, and sums then come out the same everywhere.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: book test lint test-install notebooks lab refresh pdf validate bench assignments grade clean

book: assignments
	"$(BIN)/jupyter-book" build $(STRICT) .
	@echo "Open file://$(CURDIR)/_build/html/index.html"

test: lint
	"$(BIN)/pytest" -n $(CORES) --dist loadfile -m "not install" \
		--doctest-modules $(NBVAL) tests ruin_utils chapters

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
	$(if $(SUBMISSIONS),,$(error Name the folder: make grade SUBMISSIONS=folder))
	"$(BIN)/python" -m assignments grade "$$SUBMISSIONS"

clean:
	rm -rf _build

$(READY): requirements.txt requirements-dev.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "The book needs Python 3.11 or later: make PYTHON=python3.11"; exit 1; }
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet -r requirements-dev.txt
	touch $@

.venv-bench/.installed: benchmarks/requirements.txt pyproject.toml
	test -x .venv-bench/bin/pip || $(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet -r benchmarks/requirements.txt -e .
	touch $@
