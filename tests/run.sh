#!/bin/sh
# Runs every test. Those on top of other people's software need Debian or a derivative, and install their packages.
set -eu
cd "$(dirname "$0")/.."

cargo test --locked
tests/install.sh
python="${CARGO_TARGET_DIR:-target}/python/bin"
# The dev profile spares a second, optimised build of the receiver.
MATURIN_PEP517_ARGS="--profile dev" "$python/pip" install --quiet --disable-pip-version-check ./python
"$python/pytest" --quiet -p no:cacheprovider python/tests
"$python/ruff" check --no-cache python
"$python/ruff" format --no-cache --check python
"$python/mypy" --config-file python/pyproject.toml --cache-dir "$python/../mypy" python/dump406
"$python/python" -m mypy.stubtest dump406._native
DUMP406="${CARGO_TARGET_DIR:-target}/debug/dump406" node tests/page/page.test.js
cargo build --locked --package stand-in
cargo test --locked --features system-tests --package dump406 --lib --test system -- --test-threads 3
