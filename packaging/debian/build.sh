#!/bin/sh
# Builds a Debian package in Cargo's output folder, and prints its path. It needs dpkg-dev and libsoapysdr-dev.
# DUMP406 names a program to pack instead of a new release build.
set -eu
cd "$(dirname "$0")/../.."
umask 022

target=${CARGO_TARGET_DIR:-target}
[ -n "${DUMP406:-}" ] || cargo build --locked --release --features soapy
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root

install -Ds "${DUMP406:-$target/release/dump406}" "$root/usr/bin/dump406"
"$root/usr/bin/dump406" manual "$work"
gzip -9n "$work"/*.1
install -Dm644 -t "$root/usr/share/man/man1" "$work"/*.1.gz
install -Dm644 "$work/dump406.bash" "$root/usr/share/bash-completion/completions/dump406"
install -Dm644 -t "$root/usr/share/zsh/vendor-completions" "$work/_dump406"
install -Dm644 -t "$root/usr/share/fish/vendor_completions.d" "$work/dump406.fish"
install -Dm644 -t "$root/lib/systemd/system" packaging/debian/dump406.service
install -Dm644 -t "$root/etc/dump406" packaging/debian/dump406.toml
install -Dm644 -t "$root/usr/share/doc/dump406" README.md
install -Dm644 -t "$root/usr/share/doc/dump406/docs" docs/*.*
install -Dm644 -t "$root/usr/share/doc/dump406/recordings" recordings/self_test.sigmf-*
install -m644 LICENSE-MIT "$root/usr/share/doc/dump406/copyright"
install -D packaging/debian/service.sh "$root/DEBIAN/postinst"
install -D packaging/debian/service.sh "$root/DEBIAN/prerm"
echo /etc/dump406/dump406.toml >"$root/DEBIAN/conffiles"

# dpkg-shlibdeps runs only where it finds a source package's control file.
install -D /dev/null "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O root/usr/bin/dump406)
version=$("$root/usr/bin/dump406" --version | cut -d' ' -f2)
architecture=$(dpkg --print-architecture)
cat >"$root/DEBIAN/control" <<END
Package: dump406
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-The dump406 developers} <${DEBEMAIL:-root@localhost}>
Section: hamradio
Priority: optional
Installed-Size: $(du -sk "$root" | cut -f1)
Depends: ${libraries#shlibs:Depends=}, soapysdr-module-rtlsdr, soapysdr-module-hackrf, libjs-leaflet
Recommends: ca-certificates
Description: receiver for Cospas-Sarsat 406 MHz distress beacons
 Decodes, tests and monitors EPIRBs, PLBs and ELTs with a software-defined
 radio. It never transmits, and is not certified safety equipment.
END

package=$target/dump406_${version}_$architecture.deb
mkdir -p "$target"
dpkg-deb --root-owner-group -Zgzip --build "$root" "$package" >&2
echo "$package"
