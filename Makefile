PRICEWRIGHT := target/release/pricewright
PYTHON_TOOLS := target/python/bin
# rustup's tools, for a shell that does not have them on its path yet.
export PATH := $(PATH):$(or $(CARGO_HOME),$(HOME)/.cargo)/bin

.PHONY: demo test bench fuzz lint release wasm-target compiler python
.NOTPARALLEL:

demo: release wasm-target
	@for logic in example-logics/*/; do $(PRICEWRIGHT) build $${logic%/} >/dev/null || exit; done
	$(PRICEWRIGHT) run example-logics/list-price --date 2026-01-01 --set segment=gold

test: compiler wasm-target python
	cargo test --workspace --locked

# `make bench PARTS="files single"` runs only those parts.
bench: compiler wasm-target $(PYTHON_TOOLS)/ruff
	@tools/install-packages groovy time
	cargo build --release --locked --package pricewright --package pricewright-bench
	$(PYTHON_TOOLS)/python tests/bench/bench.py $(PARTS)

# Coverage-guided, on the stable compiler. What it finds is saved in target/fuzz.
FUZZ_SECONDS := 300
FUZZ_COVERAGE := level=4 inline-8bit-counters pc-table trace-compares
fuzz: HOST = $(shell rustc --print host-tuple)
fuzz: compiler
	RUSTFLAGS="--cfg fuzzing -Cdebug-assertions -Cpasses=sancov-module $(FUZZ_COVERAGE:%=-Cllvm-args=-sanitizer-coverage-%)" \
		cargo build --locked --package pricewright-fuzz --features libfuzzer --target $(HOST)
	mkdir -p target/fuzz/corpus
	cp example-logics/*/*.formulas target/fuzz/corpus
	cut -f1 tests/e2e/formulas.tsv | split --lines=1 --suffix-length=3 - target/fuzz/corpus/case-
	grep -o '`[^`]*` →' docs/formulas.md | cut -d'`' -f2 | split --lines=1 --suffix-length=3 - target/fuzz/corpus/manual-
	target/$(HOST)/debug/formulas -max_total_time=$(FUZZ_SECONDS) -timeout=5 -artifact_prefix=target/fuzz/ target/fuzz/corpus

lint: compiler $(PYTHON_TOOLS)/ruff
	@cargo fmt --version >/dev/null && cargo clippy --version >/dev/null || rustup component add rustfmt clippy
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --locked -- --deny warnings
	$(PYTHON_TOOLS)/ruff format --no-cache --check tests
	$(PYTHON_TOOLS)/ruff check --no-cache tests
	$(PYTHON_TOOLS)/mypy --strict --cache-dir target/mypy tests/bench

release: compiler
	cargo build --release --locked

wasm-target:
	@tools/install-wasm-target

compiler:
	@command -v cc >/dev/null || tools/install-packages build-essential

python:
	@python3 -c 'import ensurepip' 2>/dev/null || tools/install-packages python3 python3-venv

$(PYTHON_TOOLS)/ruff: tools/requirements.txt | python
	@echo "Installing $< into target/python" >&2
	python3 -m venv target/python
	$(PYTHON_TOOLS)/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@
