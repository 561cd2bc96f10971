#!/bin/sh
# Runs every test. Those on top of other people's software need Debian or a derivative, and install their packages.
set -eu
cd "$(dirname "$0")/.."

cargo test --locked
tests/install.sh
DUMP406="${CARGO_TARGET_DIR:-target}/debug/dump406" node tests/page/page.test.js
cargo build --locked --package stand-in
cargo test --locked --features system-tests --package dump406 --lib --test system -- --test-threads 3
