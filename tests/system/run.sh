#!/bin/bash
# run.sh [vm|container]: the system test. It needs root on Debian 12 for amd64, and keeps what it builds for next time.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
checkout=$(cd "$here/../.." && pwd)
parts=${1:-vm container}
[ "$(id -u)" = 0 ] || { echo "The system test needs root, to make a Debian image." >&2; exit 1; }
mkdir -p "${SYSTEM_TEST_DIR:=$checkout/build/system-test}"
cd "$SYSTEM_TEST_DIR"

packages="qemu-system-x86 mmdebstrap kmod cpio buildah gcc-12 make xz-utils libelf1 e2fsprogs systemd"
if [ ! -f initrd ] || ! dpkg -s $packages >/dev/null 2>&1; then
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends $packages >/dev/null
    [ -f kernel/vmlinuz ] || "$here/kernel.sh"
    "$here/image.sh"
fi

rm -rf share
mkdir share
"$checkout/.venv/bin/pip" wheel --quiet --disable-pip-version-check --constraint "$checkout/constraints.txt" \
    --quiet --wheel-dir share/wheels "$checkout" hatchling
cp -r "$checkout/systemd" "$checkout/constraints.txt" "$here/guest" share/

boot() {
    echo "$1" >share/stage
    rm -f share/status
    : >share/log
    timeout 1500 qemu-system-x86_64 -accel tcg -cpu qemu64 -smp 2 -m 1024 -nodefaults -nic none -display none -no-reboot \
        -serial file:console -kernel kernel/vmlinuz -initrd initrd \
        -append 'console=ttyS0 quiet panic=-1 mitigations=off systemd.unit=checks.service' \
        -drive file=run.img,format=raw,if=virtio -virtfs local,path=share,mount_tag=share,security_model=none </dev/null &
    tail -f --pid=$! share/log
    [ "$(cat share/status)" = 0 ]
}

if [[ $parts == *vm* ]]; then
    cp --sparse=always disk.img run.img
    boot first
    boot second
fi
if [[ $parts == *container* ]]; then
    "$here/container.sh" "$checkout"
fi
