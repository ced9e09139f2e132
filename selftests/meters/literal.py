# SPDX-License-Identifier: GPL-2.0-only
"""Modbus slaves that share nothing with the product: literal registers, on a raw tty."""

import functools
import os
import pathlib
import select
import struct
import termios
import threading
import time
import tty

from plant import BUS, MeterTest, attach, end


def crc(data):
    value = 0xffff
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xa001 if value & 1 else 0)
    return value.to_bytes(2, "little")


def words(address, text):
    """words(4, "4366 199a") is {4: 0x4366, 5: 0x199a}."""
    return {address + i: int(word, 16) for i, word in enumerate(text.split())}


class Slave:
    """Functions 3 and 4 read the same registers. `rule` may return an exception code, or SILENT."""
    SILENT = -1

    def __init__(self, registers, rule=lambda address, count: 0, fill=None, delay=0):
        self.registers, self.rule, self.fill, self.delay = dict(registers), rule, fill, delay
        self.log = []

    def answer(self, function, address, count):
        values = [self.registers.get(at, self.fill) for at in range(address, address + count)]
        refusal = self.rule(address, count) or (2 if None in values else 0)
        self.log.append((address, count, refusal))
        if refusal:
            return None if refusal == self.SILENT else bytes([function | 0x80, refusal])
        return struct.pack(f">BB{count}H", function, 2 * count, *values)


def serve(port, slaves):
    while True:
        request = os.read(port, 8)
        while len(request) < 8 and select.select([port], [], [], 0.02)[0]:
            request += os.read(port, 8 - len(request))
        slave = slaves.get(request[0])
        if slave and len(request) == 8 and crc(request[:6]) == request[6:]:
            reply = slave.answer(*struct.unpack(">BHH", request[1:6]))
            if reply:
                time.sleep(0.002 + slave.delay)
                os.write(port, request[:1] + reply + crc(request[:1] + reply))


@functools.cache
def start_slaves():
    """Returns those on port b, by their addresses."""
    port, slaves = os.open("/dev/ttyRS0b", os.O_RDWR | os.O_NOCTTY), {}
    tty.setraw(port, termios.TCSANOW)
    pathlib.Path("/sys/class/tty/ttyRS0b/rx_trigger").write_text("8")
    threading.Thread(target=serve, args=[port, slaves], daemon=True).start()
    return slaves


class LiteralTest(MeterTest):
    @classmethod
    def setUpClass(cls):
        cls.addClassCleanup(end, attach("ttyRS0a", "modbus0"))
        cls.slaves = start_slaves()

    def setUp(self):
        self.slaves.clear()

    def poll(self, slave, settings, period="1s"):
        self.slaves[1] = self.slave = slave
        self.config = f"{BUS}[modbus m]\nbus = plant\nid = 1\nperiod = {period}\n{settings}\n"
        self.start(self.config)

    def await_values(self, values):
        self.until(lambda: self.values() == values, f"{values}, not {self.values()}")

    def stored(self, point):
        return [row["value"] for row in self.export("readings", where={"point": point})]

    def settled_requests(self):
        """What is asked for, and how it is refused, once the daemon has had time to learn."""
        time.sleep(2)
        self.slave.log.clear()
        time.sleep(3)
        return sorted(set(self.slave.log))
