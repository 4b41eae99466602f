#!/bin/sh
# Installs or upgrades ledd as a service: install.sh [WHEEL]. Without a wheel, it installs this checkout.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
[ "$(id -u)" = 0 ] || { echo "Run this as root." >&2; exit 1; }
umask 022

# The services cannot see /home or /root, so this must be the system's Python.
python=${PYTHON:-/usr/bin/python3}
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ledd needs Python 3.11 or later: set PYTHON")'
"$python" -m venv /opt/ledd
pip() { /opt/ledd/bin/pip install --quiet --disable-pip-version-check "$@"; }
if [ -f "$here/../constraints.txt" ]; then
    pip --constraint "$here/../constraints.txt" "${1:-$here/..}"
else
    pip "${1:-$here/..}"
fi
# pip would keep an older wheel that has the same version.
[ $# = 0 ] || pip --force-reinstall --no-deps "$1"
ln -sf /opt/ledd/bin/ledd /usr/local/bin/ledd

install -D -m 644 "$here/ledd.sysusers" /etc/sysusers.d/ledd.conf
install -D -m 644 "$here/ledd.tmpfiles" /etc/tmpfiles.d/ledd.conf
install -D -m 644 "$here/60-ledd.rules" /etc/udev/rules.d/60-ledd.rules
install -m 644 "$here/ledd.socket" "$here/ledd.service" "$here/ledd-sleep.service" "$here/ledd-opcua.service" \
    /etc/systemd/system/
install -d /usr/local/share/bash-completion/completions
/opt/ledd/bin/ledd completion bash >/usr/local/share/bash-completion/completions/ledd
systemd-sysusers /etc/sysusers.d/ledd.conf
systemd-tmpfiles --create /etc/tmpfiles.d/ledd.conf
# The board file may hold password hashes, so only the services and admins get into its folder.
install -d -m 750 -g ledd-admin /etc/ledd
systemctl enable --quiet ledd.socket ledd.service ledd-sleep.service ledd-opcua.service

if [ ! -d /run/systemd/system ]; then
    echo "Installed. ledd starts at the next boot, with /etc/ledd/ledd.toml."
    exit 0
fi
modprobe -q i2c-dev || true
udevadm control --reload
udevadm trigger --settle --subsystem-match=i2c-dev --subsystem-match=gpio --subsystem-match=pwm
systemctl daemon-reload
if [ -f /etc/ledd/ledd.toml ]; then
    /opt/ledd/bin/ledd check /etc/ledd/ledd.toml >/dev/null
    systemctl restart ledd.service ledd-opcua.service
    echo "Installed and running. Try: ledd status"
else
    echo "Installed. Put your board file at /etc/ledd/ledd.toml, and run: systemctl start ledd ledd-opcua"
fi
