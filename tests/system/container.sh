#!/bin/bash
# container.sh CHECKOUT: builds the Dockerfile on ./rootfs from ./share/wheels, and runs the result.
set -euo pipefail
rm -rf containers
buildah() { command buildah --root "$PWD/containers/root" --runroot "$PWD/containers/run" --storage-driver vfs "$@"; }
trap 'rm -rf containers' EXIT

base=$(buildah from scratch)
buildah add --quiet "$base" rootfs / >/dev/null
buildah commit --quiet --rm "$base" localhost/base >/dev/null
buildah bud --quiet --format docker --isolation chroot --pull-never --build-arg BASE=localhost/base \
    --build-arg PIP_NO_INDEX=1 --build-arg PIP_FIND_LINKS=/wheels --volume "$PWD/share/wheels:/wheels:ro" \
    --tag localhost/ledd "$1" >/dev/null

setting() { buildah inspect --type image --format "{{range .Docker.Config.$1}}{{.}} {{end}}" localhost/ledd; }
health=$(setting Healthcheck.Test)
# buildah's chroot has no PID namespace, so the inside makes one, in which the image's command is PID 1.
buildah run --isolation chroot --user 0 --cap-add CAP_SYS_ADMIN "$(buildah from --pull-never localhost/ledd)" -- bash -euc "
    as_user='setpriv --reuid $(buildah inspect --type image --format '{{.Docker.Config.User}}' localhost/ledd | sed 's/:/ --regid /') --clear-groups'
    if \$as_user ${health#CMD } 2>/dev/null; then echo 'healthy with no daemon'; exit 1; fi
    unshare --pid --fork --kill-child \$as_user $(setting Entrypoint) $(setting Cmd) >/tmp/log 2>&1 &
    for _ in \$(seq 100); do \$as_user ${health#CMD } >/dev/null 2>&1 && break; sleep 0.2; done
    \$as_user ledd set zones 40 --wait
    \$as_user ledd status | grep -q 'zones .* 40 %'
    daemon=\$(cat /proc/\$!/task/\$!/children)
    grep -q '^NSpid:.*\s1\$' /proc/\${daemon% }/status
    grep -q '^Uid:\s[1-9]' /proc/\${daemon% }/status
    kill -TERM \$daemon
    wait \$!
    grep -q stopping /tmp/log
"
echo "ok    the container is healthy, is not root, and stops cleanly as PID 1"
