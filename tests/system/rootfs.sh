#!/bin/bash
# rootfs.sh FOLDER OPTION...: makes a plain Debian 12 from this machine's apt sources. The options are mmdebstrap's.
set -euo pipefail
folder=$1
shift
rm -rf "$folder"
sources=$(ls /etc/apt/sources.list.d/debian.sources /etc/apt/sources.list 2>/dev/null | head -n 1 || true)
mmdebstrap --quiet --mode=root "$@" \
    --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/man/*' \
    --dpkgopt='path-exclude=/usr/share/locale/*' bookworm "$folder" ${sources:+"$sources"}
