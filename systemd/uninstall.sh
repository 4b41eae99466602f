#!/bin/sh
# Removes what install.sh installed. The board file, calibration and certificates stay, and so the users that own them.
set -eu
[ "$(id -u)" = 0 ] || { echo "Run this as root." >&2; exit 1; }

for unit in ledd-opcua.service ledd-sleep.service ledd.socket ledd.service; do
    if [ -f "/etc/systemd/system/$unit" ]; then
        [ ! -d /run/systemd/system ] || systemctl stop "$unit"
        systemctl disable --quiet "$unit"
        rm "/etc/systemd/system/$unit"
    fi
done
rm -f /etc/sysusers.d/ledd.conf /etc/tmpfiles.d/ledd.conf /etc/udev/rules.d/60-ledd.rules /usr/local/bin/ledd \
    /usr/local/share/bash-completion/completions/ledd
rm -rf /opt/ledd /run/ledd
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload
    udevadm control --reload
fi
echo "Removed. /etc/ledd, /var/lib/ledd and /var/lib/ledd-opcua are kept."
