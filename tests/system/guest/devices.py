"""The guest's devices: the kernel's i2c-stub and gpio-sim, and a PCA9685 on the stub for PWM."""

from pathlib import Path

from shell import run

LINES = ["MIRROR_EN", "MIRROR_FF", "CLUSTER_EN"]
GPIO_CONFIG = Path("/sys/kernel/config/gpio-sim/board")


class Devices:
    def __init__(self):
        run("modprobe i2c-stub chip_addr=0x20,0x28,0x30,0x31,0x3a,0x40,0x48; modprobe -a i2c-dev gpio-sim pwm-pca9685")
        self.bus = next(
            int(path.name[4:]) for path in Path("/sys/class/i2c-dev").iterdir() if "stub" in (path / "name").read_text()
        )
        self.reset_chips()
        self.bind("pca9685", 0x40)

        run("mountpoint -q /sys/kernel/config || mount -t configfs none /sys/kernel/config")
        (GPIO_CONFIG / "bank0").mkdir(parents=True)
        (GPIO_CONFIG / "bank0/num_lines").write_text("8")
        for offset, name in enumerate(LINES):
            (GPIO_CONFIG / f"bank0/line{offset}").mkdir()
            (GPIO_CONFIG / f"bank0/line{offset}/name").write_text(name)
        (GPIO_CONFIG / "live").write_text("1")
        device, chip = ((GPIO_CONFIG / name).read_text().strip() for name in ("dev_name", "bank0/chip_name"))
        self._gpio = Path("/sys/devices/platform", device, chip)
        self.pull("MIRROR_FF", "up")
        run("udevadm settle")

    def reset_chips(self):
        """The stub is plain memory, so it is given what the chips would answer."""
        self.fill(0x30, 0)
        self.fill(0x3A, 0)
        for register in range(8):
            run(f"i2cset -y {self.bus} 0x28 {register} 0 w")
        for arguments in ("0x28 5 0x1100 w", "0x28 1 0x02ca w", "0x3a 3 0x67"):
            run(f"i2cset -y {self.bus} {arguments}")

    def fill(self, address, byte):
        run("; ".join(f"i2cset -f -y {self.bus} {address} {at} {f'{byte} ' * 32} i" for at in range(0, 256, 32)))

    def bind(self, driver, address):
        """Returns the device's folder."""
        Path(f"/sys/bus/i2c/devices/i2c-{self.bus}/new_device").write_text(f"{driver} {address:#x}")
        folder = Path(f"/sys/bus/i2c/devices/{self.bus}-{address:04x}")
        assert (folder / "driver").exists(), f"{driver} did not bind"
        return folder

    def pull(self, line, direction):
        (self._gpio / f"sim_gpio{LINES.index(line)}/pull").write_text(f"pull-{direction}")

    def pin(self, line):
        return int((self._gpio / f"sim_gpio{LINES.index(line)}/value").read_text())

    def pwm(self, channel):
        folder = next(Path(f"/sys/bus/i2c/devices/{self.bus}-0040/pwm").iterdir()) / f"pwm{channel}"
        return (
            [int((folder / name).read_text()) for name in ("period", "duty_cycle", "enable")]
            if folder.exists()
            else None
        )

    def registers(self, address, last, mode="b"):
        rows = run(f"i2cdump -y -r 0-{last} {self.bus} {address} {mode}").splitlines()[1:]
        return [int(cell, 16) for row in rows for cell in row[4:52].split()]

    def everything(self):
        return (
            self.registers(0x30, 0x39),
            self.registers(0x28, 7, "w"),
            self.registers(0x3A, 3),
            self.pwm(0),
            self.pwm(1),
        )
