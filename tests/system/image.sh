#!/bin/bash
# Makes disk.img and initrd from ./rootfs and ./kernel. It mounts nothing.
set -euo pipefail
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
# Files come in on a disk and results leave by a serial port, because a 9p share keeps the guest from suspending.
ExecStartPre=mount -o ro /dev/vdb /share
ExecStartPre=stty -F /dev/ttyS1 115200 raw -echo clocal
ExecStart=bash -c 'exec >/dev/ttyS1 2>&1; python3 -Bu /share/guest/checks.py $$STAGE $$BOOT; echo "guest: status $$?"'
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
