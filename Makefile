# Each target first installs the system packages that it lacks.

OUT := $(or $(CARGO_TARGET_DIR),target)
UXNC := $(OUT)/release/uxnc

.PHONY: build install demo test expected notices lint fuzz bench cross-test install-test dist

# With Rust's source, cargo builds players whose Rust target is not installed, such as this machine's musl player.
build install test expected lint fuzz bench cross-test: export UXNC_RUST_SRC = $(shell scripts/rust-source $(OUT)/downloads)

# The compiler, as target/release/uxnc.
build:
	@scripts/install-packages build
	cargo build --release

# A uxnc that ships to this system, Windows and the web with nothing else installed.
install:
	@scripts/install-packages build windows
	UXNC_PLAYERS="$${UXNC_PLAYERS-$$(scripts/usual-players)}" cargo install --locked --path .

# Builds the example game and starts it, or with no display saves a screenshot.
demo: build
	@scripts/demo $(UXNC) $(OUT)/demo

# The window host's unit tests and lints share a second build of SDL. No program ships it, so it is not optimised.
test lint: export SDL2_TOOLCHAIN := $(CURDIR)/runtime/staticlib/sdl-test.cmake
test lint: export SDL2_BUILD_PROFILE := None

test:
	@scripts/install-packages build test
	cargo test --all-features

# Writes the IR's file tests' .expected files afresh. Read the diff.
expected:
	UXNC_WRITE_EXPECTED=1 cargo test --no-default-features --lib ir::tests::files

# Writes afresh the licences that `uxnc ship` puts in each archive. A test says when a crate of the runtime is missing.
notices:
	@scripts/install-packages build windows
	scripts/licence-notices uxnc-runtime --features sdl >src/tools/ship/notices.txt

lint:
	@scripts/install-packages build lint
	cargo fmt --all --check -- runtime/staticlib/lib.rs
	cargo check --locked --no-default-features
	cargo clippy --all-targets --all-features -- --deny warnings
	cargo clippy --workspace --no-default-features -- --deny warnings
	cc -fsyntax-only -ffreestanding -Wall -Wextra -Wconversion -Werror runtime/staticlib/*.c
	shellcheck .ci/run scripts/*
	cd "$$(scripts/web-tools $(OUT)/tmp)" && npx tsc --project runtime/web && npx eslint --max-warnings 0

# A long differential test of the compiler against the interpreter. It stops after PROGRAMS programs or SECONDS seconds.
# AARCH64 is the percentage of programs that also run under qemu.
# Only the dev profile has the verifiers and overflow checks, and its dependencies are optimised all the same.
fuzz: export UXNC_FUZZ_PROGRAMS = $(or $(PROGRAMS),1000000)
fuzz: export UXNC_FUZZ_SECONDS = $(or $(SECONDS),3600)
fuzz: export UXNC_FUZZ_CORPUS = $(or $(CORPUS),../programs)
fuzz: export UXNC_FUZZ_AARCH64 = $(or $(AARCH64),25)
fuzz: export UXNC_CACHE = $(abspath $(OUT))/tmp/cache
fuzz:
	@scripts/install-packages build test $(if $(filter 0,$(AARCH64)),,aarch64)
	cargo test --no-default-features --lib differential::run -- --nocapture

# Prints the tables of docs/performance.md, and draws its chart. TABLES="NAME ..." prints only those, PEERS="NAME=COMMAND ..."
# adds other engines, and PROGRAMS="NAME ..." times only those, with no chart.
bench:
	@scripts/install-packages build node
	cargo bench --bench performance -- $(TABLES) $(PEERS) $(PROGRAMS)

# Runs programs built for aarch64 under qemu-user, and under wine those for Windows and uxnc itself. See docs/platforms.md.
cross-test:
	@scripts/install-packages build test players cross
	exe=$$(UXNC_PLAYERS="x86_64-unknown-linux-gnu-window web-page" scripts/build-for-windows $(OUT) debug) && \
	UXNC_FOR_WINDOWS=$$exe cargo test --all-features --test suite -- --ignored shipping_cross windows_authors

install-test:
	@scripts/install-packages build
	scripts/install-test $(OUT)/install-test

# Release archives for Linux and Windows, in target/dist. Each uxnc builds for every desktop and the web with nothing
# else installed.
dist:
	@scripts/install-packages build players
	scripts/build-all-players $(OUT)
	exe=$$(scripts/build-all-players $(OUT) windows) && scripts/dist $(UXNC) $(OUT)/dist "$$exe"
