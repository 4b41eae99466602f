#!/bin/bash
# Unpacks Debian's 6.12 kernel into ./kernel, with the test drivers that Debian does not build. It installs nothing.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
version=$(apt-cache depends linux-image-6.12-amd64 | sed -n 's/.*Depends: linux-image-\(.*\)-amd64$/\1/p')
release=$version-amd64
rm -rf debs unpacked extra kernel
mkdir debs unpacked extra kernel
(cd debs && apt-get -qq download "linux-image-$release" "linux-headers-$release" "linux-headers-$version-common" \
    "linux-kbuild-$version" linux-source-6.12 2>/dev/null)
for deb in debs/*.deb; do dpkg-deb -x "$deb" unpacked; done

source=linux-source-6.12
tar -xf unpacked/usr/src/$source.tar.xz -C extra --occurrence=1 --transform='s#.*/##' \
    $source/drivers/gpio/gpio-sim.c $source/drivers/pwm/pwm-pca9685.c $source/kernel/irq/irq_sim.c \
    $source/drivers/gpio/gpio-pcf857x.c $source/drivers/pwm/pwm-rcar.c $source/drivers/hwmon/tmp102.c
cp "$here"/modules/*.c extra/
# irq_sim is meant to be built in: it uses an unexported function and has no licence tag.
sed -i 's/irq_to_desc(irqnum)/irq_data_to_desc(irq_get_irq_data(irqnum))/' extra/irq_sim.c
printf '#include <linux/module.h>\nMODULE_LICENSE("GPL");\nMODULE_DESCRIPTION("irq_sim");\n' >>extra/irq_sim.c
# tmp102 gives EAGAIN for only 35 ms, which two readings a second seldom meet, so that time becomes a parameter.
sed -i 's/^#define CONVERSION_TIME_MS.*/static uint conversion_ms = 35;\nmodule_param(conversion_ms, uint, 0644);/
    s/CONVERSION_TIME_MS/conversion_ms/' extra/tmp102.c
drivers="gpio-sim pwm-pca9685 gpio-pcf857x pwm-rcar-in-memory tmp102"
echo "obj-m := irq_sim.o ${drivers// /.o }.o" >extra/Kbuild
headers=$PWD/unpacked/usr/src/linux-headers-$release
sed -i "s#/usr/src/#$PWD/unpacked/usr/src/#g" "$headers/Makefile"
make -s -j2 -C "$headers" M="$PWD/extra" CONFIG_DEBUG_INFO_BTF_MODULES= modules
modules=lib/modules/$release
rm -f "unpacked/$modules"/kernel/drivers/hwmon/tmp102.ko*
install -D -t "unpacked/$modules/extra" extra/*.ko
strip --strip-debug "unpacked/$modules"/extra/*.ko
depmod -b unpacked "$release"

files_of() {
    modprobe -d "$PWD/unpacked" -S "$release" -C /dev/null -a --show-depends "$@" |
        awk '$1 == "insmod" && !seen[$2]++ {print $2}' | sed "s#^$PWD/unpacked/##"
}
files_of virtio_blk crc32c_generic ext4 >kernel/boot-modules
for file in $(files_of virtio_blk crc32c_generic ext4 autofs4 configfs i2c-dev i2c-stub $drivers); do
    install -D -m 644 "unpacked/$file" "kernel/$file"
done
cp "unpacked/$modules"/modules.{order,builtin,builtin.modinfo} "kernel/$modules/"
depmod -b kernel "$release"
cp "unpacked/boot/vmlinuz-$release" kernel/vmlinuz
rm -rf debs unpacked extra
