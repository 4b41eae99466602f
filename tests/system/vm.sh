#!/bin/bash
# vm.sh STAGE: boots ./disk.img with ./share as often as one stage of guest/checks.py asks.
set -euo pipefail
. "$(dirname "$0")/cache.sh"
PATIENCE_S=1500

# boot STAGE NUMBER: ends the stage if the guest gives no status.
boot() {
    local qemu qemu_status=0
    : >log
    : >console
    # One thread runs both processors: with two, the guest can die in an int3 oops while the kernel patches its code.
    timeout --foreground $PATIENCE_S qemu-system-x86_64 -accel tcg,thread=single -cpu qemu64 -smp 2 -m 1024 \
        -nodefaults -nic none -display none -no-reboot -serial file:console -serial file:log \
        -kernel kernel/vmlinuz -initrd initrd \
        -append "console=ttyS0 quiet panic=-1 mitigations=off no_console_suspend rtc_cmos.use_acpi_alarm=1 \
            systemd.unit=checks.service systemd.setenv=STAGE=$1 systemd.setenv=BOOT=$2" \
        -drive file=run.img,format=raw,if=virtio -drive file=share.img,format=raw,if=virtio,readonly=on \
        -drive file=spare.img,format=raw,if=virtio </dev/null &
    qemu=$!
    tail -n +1 -s 0.2 -f --pid=$qemu log | sed -u '/^guest: /d'
    wait $qemu || qemu_status=$?
    if ! grep -q '^guest: status' log; then
        [ $qemu_status != 124 ] || echo "The guest was stopped after $PATIENCE_S s."
        echo "FAIL  the guest gave no status, and QEMU ended with $qemu_status. The end of its console:"
        tail -n 50 console
        exit 1
    fi
}

# run_stage STAGE IMAGE: leaves the disk as the stage left it in run.img.
run_stage() {
    local number=0 status=0
    cp --sparse=always "$2" run.img
    rm -f spare.img
    truncate -s 32M spare.img
    while true; do
        boot "$1" $((number++))
        grep -qx 'guest: status 0' log || status=1
        grep -qx 'guest: boot again' log || return $status
    done
}

make_installed_image() {
    run_stage install disk.img
    mv run.img installed.img
}

rm -f share.img
mke2fs -q -t ext4 -O ^has_journal -d share share.img 256M >/dev/null
if [ "$1" = service ]; then
    run_stage service disk.img
else
    cached installed.img disk.img.made share/wheels/ledd-*.whl share/constraints.txt share/systemd/* \
        share/guest/stages/install.py -- make_installed_image
    run_stage "$1" installed.img
fi
