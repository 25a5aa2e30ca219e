PYTHON ?= python3
CHAPTERS ?= $(wildcard book/*.ipynb)

BIN := .venv/bin
BUILD := $(BIN)/jupyter-book build . --warningiserror --keep-going
RUNTIME := .venv/requirements.installed
TOOLS := .venv/requirements-dev.installed

.PHONY: book preview pdf test test-site test-install lint check refresh lab bench clean
.NOTPARALLEL:

# Sphinx neither executes nor warns about a page that it has cached, so each build starts afresh.
book: $(RUNTIME)
	rm -rf _build/html _build/.doctrees _build/jupyter_execute
	$(BUILD)

# The same site from the stored outputs, with no cell executed.
preview: $(RUNTIME)
	WPMEC_STORED_OUTPUTS=1 $(MAKE) book

pdf: $(RUNTIME)
	$(BIN)/python book/_ext/typeset.py --check-system
	rm -rf _build/print _build/wpmec.pdf
	WPMEC_STORED_OUTPUTS=1 $(BUILD) --builder latex --path-output _build/print
	$(BIN)/python book/_ext/typeset.py _build/print/_build/latex/wpmec.tex
	cp _build/print/_build/latex/wpmec.pdf _build/wpmec.pdf

test: $(RUNTIME)
	$(BIN)/pytest --nbval

# Tests the site that `make book` or `make preview` built last.
test-site: $(TOOLS) | _build/html/index.html
	$(BIN)/pytest tests/browser

test-install:
	PYTHON=$(PYTHON) bash .ci/check-install

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff

# The PDF comes before the site, which links to it.
check: lint test pdf book test-site test-install

refresh: $(RUNTIME)
	$(BIN)/jupyter-nbconvert --to notebook --execute --inplace --coalesce-streams \
		--ExecutePreprocessor.record_timing=False $(CHAPTERS)
	$(BIN)/python book/_ext/readme_figure.py

lab: $(RUNTIME)
	$(BIN)/jupyter-lab $(LAB_OPTIONS) book/intro.ipynb

bench: $(RUNTIME)
	$(BIN)/python benchmarks/bench.py

clean:
	rm -rf _build

_build/html/index.html:
	$(MAKE) book

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/%.installed: %.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --requirement $<
	touch $@

$(TOOLS): $(RUNTIME)
