#!/bin/bash
# run.sh [PART...]: the system test. A part is vm, vm:STAGE, container or arm64; the default is all of them.
# It needs root on Debian 12 for amd64, and keeps what it builds for next time.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
checkout=$(cd "$here/../.." && pwd)
. "$here/cache.sh"

stages="vm:service vm:platform vm:enable vm:suspend vm:state"
parts=
for part in ${*:-vm container arm64}; do
    if [[ " vm $stages container arm64 " != *" $part "* ]]; then
        echo "There is no part $part. Choose from: vm $stages container arm64" >&2
        exit 2
    fi
    [ "$part" = vm ] && parts+=" $stages" || parts+=" $part"
done
[ "$(id -u)" = 0 ] || { echo "The system test needs root, to make a Debian image." >&2; exit 1; }
mkdir -p "${SYSTEM_TEST_DIR:=$checkout/build/system-test}"
cd "$SYSTEM_TEST_DIR"

packages="qemu-system-x86 qemu-user-static mmdebstrap kmod cpio buildah gcc-12 make xz-utils libelf1 e2fsprogs systemd"
if [ ! -f kernel.made ] || ! dpkg -s $packages >/dev/null 2>&1; then
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends $packages >/dev/null
fi
if [[ $parts =~ vm|container ]]; then
    cached rootfs "$here/rootfs.sh" -- "$here/rootfs.sh" rootfs --variant=apt \
        --include=systemd,systemd-sysv,udev,dbus,kmod,python3,python3-venv,i2c-tools,e2fsprogs
fi
if [[ $parts =~ vm ]]; then
    cached kernel "$here/kernel.sh" "$here"/modules/* -- "$here/kernel.sh"
    cached disk.img "$here/image.sh" rootfs.made kernel.made -- "$here/image.sh"
fi

rm -rf share
mkdir share
"$checkout/.venv/bin/pip" wheel --quiet --disable-pip-version-check --constraint "$checkout/constraints.txt" \
    --quiet --wheel-dir share/wheels "$checkout" hatchling
cp -r "$checkout/systemd" "$checkout/constraints.txt" "$here/guest" share/

failed=
for part in $parts; do
    echo "== $part"
    SECONDS=0
    case $part in
    vm:*) "$here/vm.sh" "${part#vm:}" ;;
    *) "$here/$part.sh" "$checkout" ;;
    esac || failed+=" $part"
    echo "$part took $SECONDS s"
done
[ -z "$failed" ] || { echo "Failed:$failed" >&2; exit 1; }
