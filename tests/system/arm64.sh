#!/bin/bash
# arm64.sh CHECKOUT: runs the wheel in ./share/wheels as the simulated daemon, on Debian's arm64 Python under QEMU.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
. "$here/cache.sh"
cached rootfs-arm64 "$here/rootfs.sh" -- "$here/rootfs.sh" rootfs-arm64 \
    --variant=extract --architectures=arm64 --skip=check/qemu --include=python3

rm -rf arm64
mkdir arm64
# pip takes each platform literally, so every glibc up to Debian 12's is named.
"$1/.venv/bin/pip" install --quiet --quiet --disable-pip-version-check --constraint "$1/constraints.txt" \
    --target arm64/packages --only-binary :all: --python-version 3.11 \
    --platform manylinux2014_aarch64 $(printf -- '--platform manylinux_2_%d_aarch64 ' {17..36}) share/wheels/ledd-*.whl

root=$PWD/rootfs-arm64
python=(env -i PYTHONHOME="$root/usr" PYTHONPATH="$PWD/arm64/packages" LEDD_SOCKET="$PWD/arm64/ledd.sock"
    LEDD_CONTROL__SOCKET="$PWD/arm64/ledd.sock" LEDD_STATE_DIR="$PWD/arm64/state"
    "$(command -v qemu-aarch64-static)" -L "$root" "$root/usr/bin/python3.11")
ledd() { "${python[@]}" -m ledd "$@"; }

# The simulated daemon imports only some of the native modules.
"${python[@]}" -c 'import asyncua, cryptography.x509, gpiod, platform; assert platform.machine() == "aarch64"'
# Without binfmt_misc the daemon could not start its OPC UA process.
"${python[@]}" -m ledd run --simulate --no-opcua --config "$1/config/demo.toml" >arm64/log 2>&1 &
daemon=$!
trap 'kill $daemon 2>/dev/null; echo "FAIL  on arm64. The end of the log:"; tail -n 20 arm64/log' EXIT
for _ in $(seq 600); do
    grep -q ready arm64/log && break
    kill -0 $daemon
    sleep 0.2
done
ledd set zones 40 --wait
ledd status >arm64/status
grep -q 'zones .* 40 % .* 40 %' arm64/status
ledd selftest >arm64/selftest || { cat arm64/selftest; exit 1; }
kill -TERM $daemon
wait $daemon
trap - EXIT
echo "ok    on arm64, the simulated daemon sets a light, gives its status, passes its self-test and stops"
