#!/bin/sh
# Runs every test.
set -eu
cd "$(dirname "$0")/.."

cargo test --locked
