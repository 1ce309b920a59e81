PRICEWRIGHT := target/release/pricewright
PYTHON_TOOLS := .venv/bin
NODE_TOOLS := node_modules/.bin
PYTHON_LOGICS := example-logics/list-price-python host/cli/templates/python
SCRIPTS := eslint.config.js guest-sdk/js host/pages/web tests/browser example-logics/*/*.ts host/cli/templates/js/*.ts tests/conformance/js/*.ts
SERVICES := postgresql redis-server nats-server
# They run a second time, with their workspaces in PostgreSQL.
STORE_TESTS := workspaces imports queries jobs grids effects datamarts loads documents server_access server_api server_load
# rustup's tools, for a shell that does not have them on its path yet.
export PATH := $(PATH):$(or $(CARGO_HOME),$(HOME)/.cargo)/bin

.PHONY: demo dist test bench fuzz lint release toolchains wasm-target compiler python node clang
.NOTPARALLEL:

demo: release
	rm -rf target/demo
	$(PRICEWRIGHT) demo --workspace target/demo

# `make dist BINARY=FILE` packs one that is built already.
DIST := target/dist
dist: $(if $(BINARY),,release)
	@tools/package $(or $(BINARY),$(PRICEWRIGHT)) $(DIST)

test: toolchains
	@tools/install-packages chromium fonts-dejavu-core $(SERVICES) openssl git
	cargo test --workspace --locked
	TEST_ON_POSTGRES=1 cargo test --workspace --locked --test e2e -- $(STORE_TESTS:%=%::)
	cargo test --workspace --locked --test e2e -- --ignored release::

# `make bench PARTS="files single"` runs only those parts.
bench: toolchains
	@tools/install-packages groovy $(SERVICES) time wrk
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

lint: compiler target/bindings
	@cargo fmt --version >/dev/null && cargo clippy --version >/dev/null || rustup component add rustfmt clippy
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --locked -- --deny warnings
	$(PYTHON_TOOLS)/ruff format --no-cache --check .
	$(PYTHON_TOOLS)/ruff check --no-cache .
	$(PYTHON_TOOLS)/mypy --strict --cache-dir target/mypy tests/bench
	for source in guest-sdk/python $(PYTHON_LOGICS:%=%/logic.py); do \
		MYPYPATH=guest-sdk/python:target/bindings/python $(PYTHON_TOOLS)/mypy --strict --cache-dir target/mypy \
			--python-version 3.14 --follow-imports silent $$source || exit; done
	$(NODE_TOOLS)/prettier --log-level warn --check $(SCRIPTS)
	$(NODE_TOOLS)/tsc
	$(NODE_TOOLS)/tsc --project host/pages/web
	$(NODE_TOOLS)/eslint $(SCRIPTS)

# What the type checkers need to know of the WIT.
target/bindings: $(wildcard wit/*) $(PYTHON_TOOLS)/ruff $(NODE_TOOLS)/jco
	rm -rf $@
	$(PYTHON_TOOLS)/componentize-py --wit-path wit --world logic bindings $@/python
	$(NODE_TOOLS)/jco guest-types wit --quiet --out-dir $@/js

release: compiler
	cargo build --release --locked

toolchains: compiler wasm-target clang $(PYTHON_TOOLS)/ruff $(NODE_TOOLS)/jco

wasm-target:
	@tools/install-wasm-target

compiler:
	@command -v cc >/dev/null || tools/install-packages build-essential

clang:
	@tools/install-packages clang lld wasi-libc libclang-rt-dev-wasm32

node:
	@command -v npm >/dev/null || tools/install-packages nodejs npm

python:
	@python3 -c 'import ensurepip' 2>/dev/null || tools/install-packages python3 python3-venv

$(PYTHON_TOOLS)/ruff: tools/requirements.txt | python
	@echo "Installing $< into .venv" >&2
	python3 -m venv .venv
	$(PYTHON_TOOLS)/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

$(NODE_TOOLS)/jco: package-lock.json | node
	@echo "Installing $< into node_modules" >&2
	npm ci --silent
	@touch $@
