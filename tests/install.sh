#!/bin/sh
# Installs what the system tests need, and any packages named as arguments.
set -eu
cd "$(dirname "$0")/.."

if ! command -v apt-get >/dev/null; then
    echo "The system tests need Debian or a derivative. Elsewhere, 'cargo test' runs all the others." >&2
    exit 1
fi

set -- "$@" pkg-config libsoapysdr-dev soapysdr-module-rtlsdr soapysdr-module-hackrf rtl-sdr python3-venv \
    mosquitto mosquitto-clients openssl chromium libjs-leaflet dpkg-dev
command -v npm >/dev/null || set -- "$@" npm
if [ "$(dpkg-query --show --showformat '${db:Status-Status}\n' "$@" 2>/dev/null | grep -c '^installed')" -ne $# ]; then
    sudo=$([ "$(id -u)" -eq 0 ] || echo sudo)
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
fi

python="${CARGO_TARGET_DIR:-target}/python"
[ -x "$python/bin/pip" ] || python3 -m venv "$python"
"$python/bin/pip" install --quiet --disable-pip-version-check sigmf gpxpy pyais pynmea2 pytest ruff mypy
npm ci --prefix tests/page --silent --no-audit --no-fund
