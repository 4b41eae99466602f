"""The least that Python can do for a stream of frames: python bare.py DEVICE SOCKET LIMIT_MA.

It lights ten chips, and then parses frames, applies gains and a supply's limit, and writes them two chips at a time.
It checks nothing, polls nothing and keeps nothing.
"""

import json
import socket
import sys

from smbus2 import SMBus, i2c_msg

ADDRESSES = range(0x30, 0x3A)
GAINS = [0.9] * 160
CHANNEL_MA = 50


def show(bus: SMBus, percents: list[float], limit_ma: float) -> None:
    levels = [percent / 100 * gain for percent, gain in zip(percents, GAINS, strict=True)]
    full = 4095 * min(1, limit_ma / CHANNEL_MA / sum(levels))
    image = b"".join([bytes((63, (duty := int(level * full)) & 15, duty >> 4)) for level in levels])
    writes = [i2c_msg.write(to, b"\x0b" + image[48 * at + 1 : 48 * at + 48]) for at, to in enumerate(ADDRESSES)]
    for at in range(0, len(writes), 2):
        bus.i2c_rdwr(*writes[at : at + 2])


def main(device: str, path: str, limit_ma: float) -> None:
    bus = SMBus(device)
    for address in ADDRESSES:
        bus.i2c_rdwr(i2c_msg.write(address, [0x01, 0, 0, 0, 0xFF, 0xFF]))
        bus.i2c_rdwr(i2c_msg.write(address, [0x0A, *[63, 0, 64] * 16]), i2c_msg.write(address, [0x01, 1]))
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(path)
    listener.listen()
    client, pending = listener.accept()[0], b""
    while data := client.recv(1 << 16):
        *messages, pending = (pending + data).split(b"\0")
        for message in messages:
            if values := json.loads(message)["parameters"].get("values"):
                show(bus, values, limit_ma)
            client.sendall(b'{"parameters":{"lights":[]}}\0')


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]))
