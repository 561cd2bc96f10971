#!/bin/sh
# The package's postinst and prerm. The service stays off until its owner enables it.
set -eu

[ -d /run/systemd/system ] || exit 0
case $1 in
configure)
    systemctl daemon-reload
    systemctl try-restart dump406.service
    ;;
remove)
    systemctl disable --now dump406.service
    ;;
esac
