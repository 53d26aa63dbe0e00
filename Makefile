# make demo PYTHON=python3.12 chooses the Python. By default it is the first that is new enough.
BIN := .venv/bin
BENCH := .venv-bench/bin
TAG := $(BIN)/python tag.py
# make handin FLAGS=--download fetches the course's files; make results TABLES=curves makes one table.
FLAGS ?=
TABLES ?=

.PHONY: demo test lint test-quick test-long test-full test-minimal test-minimums test-install
.PHONY: test-accuracy record-kernels handin english bench results screenshot

demo: .venv/with-fast
	$(TAG) demodev --train demosup demoraw --awesome --method em --errors 3 --html demodev.html
	@head -n 3 demodev.output

# Two jobs go side by side, on one thread each. test-quick takes about as long as the other three.
# It compiles the kernels, which test-long, coming last, then finds in the cache.
test: .venv/with-dev
	OMP_NUM_THREADS=1 $(MAKE) -j2 test-quick lint test-minimal test-long

# Run pytest, and hold its output until it ends, so that it does not mix with test-quick's.
quietly = out=$$($(BIN)/pytest -q -p no:cacheprovider $(1) 2>&1); \
    status=$$?; printf '%s\n' "$$out"; exit $$status

LONG := docs public_data page neighbours layout_properties command memory entities
LONG += accidents continuing examples flags self_training page_views
test-quick: .venv/with-dev
	$(BIN)/pytest -m 'not accuracy' $(LONG:%=--ignore tests/test_%.py)

test-long: .venv/with-dev
	$(call quietly,-m 'not accuracy' $(LONG:%=tests/test_%.py))

# Training on treebanks, and more seeds for the tiny tasks. Most of it needs $TAGGER_DATA.
test-accuracy: .venv/with-dev
	$(BIN)/pytest -m accuracy

test-full: .venv/with-dev
	$(BIN)/pytest

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# With the extras made impossible to import: every flag, every kind of model, and the tests that
# do enough work to ask for numba. The rest never ask for an extra, or try plain PyTorch anyway.
test-minimal: .venv/with-dev
	export TAGGER_DATA=; $(call quietly,--without-extras -rf \
	    -k 'without_extras or test_released.py or (test_model_files.py and not flipped_bit)')

# The quick tests on the oldest versions that pyproject.toml allows, torch aside, which stays pinned.
MINIMUMS := $(shell grep -oE '"(typer|tqdm|numpy|numba|matplotlib|transformers)>=[0-9.]+' \
    pyproject.toml | tr -d '"' | sed 's/>=/==/')
test-minimums:
	sh environment.sh .venv-minimums $(MINIMUMS) pytest hypothesis seqeval scikit-learn scipy regex udtools
	TAGGER_DATA= .venv-minimums/bin/pytest --ignore tests/test_docs.py -q

# After an edit to trellis.py or another definition, its kernels stay off until this has passed.
# These tests run the kernels whatever the record says. Without numba they would be skipped.
record-kernels: .venv/with-dev
	$(BIN)/python -c "import numba"
	$(BIN)/pytest -q $(patsubst %,tests/test_%.py,trellis shortlists arcs kernels)
	$(BIN)/python -m tagger.inference.sources

# Install a wheel and a git URL into a new environment, and use each from another folder.
test-install:
	sh tests/install.sh

bench: .venv-bench/ready
	$(BENCH)/python -m benchmarks.speed
	$(BENCH)/python -m benchmarks.as_used
	$(BENCH)/python -m benchmarks.growth
	$(BENCH)/python -m benchmarks.reading
	$(BENCH)/python -m benchmarks.morphology treebanks pruning sizes
	$(BENCH)/python -m benchmarks.running_text
	$(BENCH)/python -m benchmarks.lemmas
	$(BENCH)/python -m benchmarks.spans
	$(BENCH)/python -m benchmarks.knowledge speed long_lists

results: .venv-bench/ready
	$(if $(TABLES),,$(BENCH)/pytest -m accuracy)
	$(BENCH)/python -m benchmarks.results $(TABLES)
	$(if $(TABLES),,$(BENCH)/python -m benchmarks.morphology encoder)
	$(if $(TABLES),,$(BENCH)/python -m benchmarks.continuing)
	$(if $(TABLES),,$(BENCH)/python -m benchmarks.extensions)
	$(if $(TABLES),,$(BENCH)/python -m benchmarks.checking)
	$(if $(TABLES),,$(BENCH)/python -m benchmarks.knowledge entities dictionary)

# Rebuild the bundled model from $TAGGER_DATA's copy of EWT, and remake the figures of its page.
english: .venv-bench/ready
	OMP_NUM_THREADS=1 $(BENCH)/python -m tagger.workflows.build_english models/english-uncompressed.pkl
	$(BENCH)/python -m benchmarks.english

screenshot: demo .venv/with-dev
	$(BIN)/python -m benchmarks.screenshot demodev.html

# The nine models that the course collects.
ic_hmm         := icdev --train icsup --method em --lambda 0
ic_hmm_raw     := icraw --train icraw --method em --lambda 0 --iterations 10 -c models/ic_hmm.pkl
ic_crf         := icdev --train icsup --crf --rnn_dim 0
en_hmm         := endev --train ensup
en_hmm_raw     := endev --train ensup enraw
en_hmm_awesome := endev --train ensup enraw --awesome
en_crf         := endev --train ensup --crf --rnn_dim 0
en_crf_raw     := endev --train ensup enraw --crf --rnn_dim 0
en_crf_birnn   := endev --train ensup enraw --crf
MODELS := ic_hmm ic_hmm_raw ic_crf en_hmm en_hmm_raw en_hmm_awesome en_crf en_crf_raw en_crf_birnn

handin: $(MODELS:%=models/%.pkl)
models/ic_hmm_raw.pkl: models/ic_hmm.pkl

# A model gets its name only once it is finished, since Ctrl-C saves one too.
models/%.pkl: $(wildcard *.py tagger*/*.py tagger/*/*.py tagger/*/*/*.py) | .venv/with-fast
	@mkdir -p models
	$(TAG) $($*) $(FLAGS) --save_path $@.part -o models/$*.output
	@mv $@.part $@

extras-fast := fast
extras-dev  := fast,plot,encoder,spacy,dev

.PRECIOUS: .venv/with-%
.venv/with-%: pyproject.toml constraints.txt
	sh environment.sh .venv --editable '.[$(extras-$*)]'
	@touch $@

.venv-bench/ready: pyproject.toml constraints.txt benchmarks/requirements.txt
	sh environment.sh .venv-bench --editable '.[$(extras-dev)]' -r benchmarks/requirements.txt
	@touch $@
