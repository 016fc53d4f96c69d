PYTHON ?= python3
UV_VERSION := 0.13.15
UV := .tools/bin/uv
BIN := .venv/bin
INSTALLED := .venv/.installed
LOWEST := .tools/lowest
PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadgroup

.PHONY: all install install-frameworks paper paper-full demo reference versions generated test test-quick test-slurm test-lowest lint docs bench

all: $(INSTALLED)
	$(BIN)/pwmf run

install: $(INSTALLED)

# With pip, which follows its own settings to a CPU build of PyTorch.
install-frameworks: $(INSTALLED)
	$(PYTHON) -m pip --python $(BIN)/python install --quiet --no-compile --requirement tests/frameworks/requirements.txt

paper paper-full demo: $(INSTALLED)
	$(BIN)/pwmf run $@

reference: paper paper-full
	$(BIN)/pwmf run examples/bsd68.yaml
	$(BIN)/pwmf run examples/ablation.yaml
	$(BIN)/python -m pwmf.paper.reference write paper paper-full bsd68 ablation

versions: $(INSTALLED)
	$(BIN)/python tests/support/pins.py

generated: $(INSTALLED)
	PYTHONPATH=tests $(BIN)/python -m support.generated

test: $(INSTALLED)
	$(BIN)/pytest $(PARALLEL)

test-quick: $(INSTALLED)
	$(BIN)/pytest $(PARALLEL) -m "not slow"

test-slurm: $(INSTALLED)
	tests/cluster/with-slurm.sh $(BIN)/pytest -p no:cacheprovider -m slurm tests/cluster

# The quick tests, the methods' numbers and one study, with every dependency at the lowest version that pwmf declares.
test-lowest: $(INSTALLED)
	$(UV) venv --quiet --clear --python $(PYTHON) $(LOWEST)
	$(BIN)/python tests/support/lowest_versions.py >$(LOWEST)/lowest.txt
	$(UV) pip install --quiet --python $(LOWEST) --editable . \
		--requirements $(LOWEST)/lowest.txt
	$(LOWEST)/bin/pytest $(PARALLEL) -m "not slow or oldest"
	$(LOWEST)/bin/pwmf run examples/first-study.yaml --directory $(LOWEST)/work

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow examples/own-rules
	$(BIN)/snakemake --lint --config study=demo

docs: $(INSTALLED)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

bench: $(INSTALLED)
	$(BIN)/python benchmarks/speed.py

$(UV):
	$(PYTHON) -m pip install --quiet --target .tools uv==$(UV_VERSION)

# Without compiled bytecode, every job of a first run would compile it again.
$(INSTALLED): pyproject.toml uv.lock | $(UV)
	$(UV) sync --locked --all-extras --compile-bytecode --python $(PYTHON)
	touch $@
