#!/bin/bash
# Makes ./rootfs, a plain Debian, and from that and ./kernel, disk.img and initrd. It mounts nothing.
set -euo pipefail
if [ ! -d rootfs ]; then
    rm -rf rootfs.new
    sources=$(ls /etc/apt/sources.list.d/debian.sources /etc/apt/sources.list 2>/dev/null | head -n 1 || true)
    mmdebstrap --quiet --mode=root --variant=apt \
        --include=systemd,systemd-sysv,udev,dbus,kmod,python3,python3-venv,i2c-tools \
        --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/man/*' \
        --dpkgopt='path-exclude=/usr/share/locale/*' bookworm rootfs.new ${sources:+"$sources"}
    mv rootfs.new rootfs
fi

rm -rf guest early disk.img
cp -a rootfs guest
cp -a kernel/lib/modules guest/usr/lib/
mkdir guest/share
cat >guest/etc/systemd/system/checks.service <<'UNIT'
[Unit]
Wants=dbus.service
After=dbus.service
SuccessAction=poweroff
FailureAction=poweroff
[Service]
Type=exec
ExecStartPre=modprobe -a 9pnet_virtio 9p
ExecStartPre=mount -t 9p -o trans=virtio,version=9p2000.L,msize=262144 share /share
ExecStart=bash -c 'python3 -Bu /share/guest/checks.py $$(cat /share/stage) >/share/log 2>&1; echo $$? >/share/status'
UNIT
systemd-machine-id-setup --root guest 2>/dev/null
touch guest/etc/.updated guest/var/.updated
mke2fs -q -t ext4 -d guest disk.img 2G >/dev/null

# Debian has virtio_blk and ext4 as modules, so a small initrd loads them.
mkdir -p early/{dev,new}
(cd early && apt-get -qq download busybox-static 2>/dev/null && dpkg-deb --fsys-tarfile ./*.deb | tar -x ./bin/busybox && rm ./*.deb)
{
    echo '#!/bin/busybox sh'
    echo '/bin/busybox mount -t devtmpfs dev /dev'
    grep -v crc32c-intel kernel/boot-modules | while read -r file; do
        name=$(basename "$file" .xz)
        xz -dc "kernel/$file" >"early/$name"
        echo "/bin/busybox insmod /$name"
    done
    echo '/bin/busybox mount -t ext4 /dev/vda /new && exec /bin/busybox switch_root /new /sbin/init'
} >early/init
chmod +x early/init
(cd early && find . | cpio --quiet -o -H newc) >initrd
rm -rf guest early
