# SPDX-License-Identifier: GPL-2.0-only
"""What the store writes, and how it grows. It runs in the VM, whose clock skips idle time."""

import binascii
import contextlib
import json
import os
import pathlib
import random
import socket
import sqlite3
import struct
import subprocess
import tempfile
import time
from typing import Callable, NamedTuple

import host

DAY_S = 86400
FLASH = "commit_interval = 30s\n"
UNITS, DETECTORS, INTERVAL_S = 667, 3, 300
BAYS = range(0x1c00, 0x1c04)


class Wear(NamedTuple):
    """In MB a day."""
    written: float
    growth: float


def written_bytes(pid: int) -> int:
    """All that it has given to write(); a few hundredths of that go to sockets."""
    return int(pathlib.Path(f"/proc/{pid}/io").read_text().split("wchar:")[1].split()[0])


def settle(daemon: host.Daemon) -> tuple[int, int]:
    """Commits, by an export, and does the daemon's next checkpoint. Returns the size, and the
    bytes of that checkpoint."""
    daemon.call("export", name="climate")
    size = daemon.call("status", only="daemon")["daemon"][0]["store_bytes"]
    files = {str(link.resolve()) for link in pathlib.Path(f"/proc/{daemon.pid}/fd").iterdir()}
    path, = (path for path in files if path.endswith("urbus.db"))
    before = written_bytes(os.getpid())
    with contextlib.closing(sqlite3.connect(path)) as store:
        store.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
    return size, written_bytes(os.getpid()) - before


def measure(daemon: host.Daemon, seconds: float, work: Callable[[], None]) -> Wear:
    """`work` stands for that many seconds of the site's life."""
    size, _ = settle(daemon)
    written = written_bytes(daemon.pid)
    work()
    new_size, checkpoint = settle(daemon)
    scale = DAY_S / seconds / 1e6
    return Wear((written_bytes(daemon.pid) - written + checkpoint) * scale, (new_size - size) * scale)


def estimate(config: str) -> Wear:
    with tempfile.NamedTemporaryFile("w") as file:
        print(f"[daemon]\n{config}", file=file, flush=True)
        check = subprocess.check_output(["urbusd", "--check", "--json", "-c", file.name])
    store = json.loads(check)["store"]
    return Wear(store["written_bytes_a_day"] / 1e6, store["growth_bytes_a_day"] / 1e6)


def show(name: str, config: str, wear: Wear) -> Wear:
    expected = estimate(config)
    print(f"{name}{', for flash' if FLASH in config else ''}: writes {wear.written:.4g} MB a day "
          f"and grows by {wear.growth:.3g}; --check says {expected.written:.4g} and "
          f"{expected.growth:.3g}", flush=True)
    return wear


def respond(wire: int, request: bytes, reply: bytes) -> None:
    pathlib.Path(f"/sys/class/rs485_sim/wire{wire}/responder/add").write_text(
        f"{request.hex()} {reply.hex()} 3000")


def with_crc(data: bytes) -> bytes:
    crc = 0xffff
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xa001 if crc & 1 else 0)
    return data + struct.pack("<H", crc)


def modbus_point(setting: str, changes: int) -> Wear:
    config = (f"{setting}[bus b]\ntty = /dev/ttyRS0a\n[modbus hall]\nbus = b\nid = 1\nperiod = 2s\n"
              "point = power holding 0 unit=W\n")

    def set_value(value: int) -> None:
        respond(0, with_crc(bytes.fromhex("010300000001")),
                with_crc(b"\x01\x03\x02" + struct.pack(">H", value)))

    def work() -> None:
        start = time.monotonic()
        for second in range(2 * changes):
            set_value(1000 + second)
            time.sleep(max(start + second + 1 - time.monotonic(), 0))

    set_value(1)
    with host.daemon(config) as daemon:
        host.await_true(lambda: daemon.call("status")["meters"][0]["up"], "the meter")
        time.sleep(3)
        wear = measure(daemon, 2 * changes, work)
        assert len(daemon.call("export", name="readings")["rows"]) >= changes
    return show("A Modbus point that changes every 2 s", config, wear)


def bays(changes: int) -> Wear:
    config = ("[bus b]\ntty = /dev/ttyRS1a\n[zone deck]\ndebounce = off\n[bays A]\nbus = b\n"
              f"zone = deck\naddresses = {BAYS[0]:#x}-{BAYS[-1]:#x}\n")

    def set_bay(sensor: int, occupied: bool) -> None:
        request, reply = (struct.pack(">HB", sensor, last) for last in (0x10, occupied))
        respond(1, request + bytes([sum(request) & 0xff]), reply + bytes([~sum(reply) & 0xff]))

    def work() -> None:
        for change in range(changes):
            set_bay(BAYS[change % len(BAYS)], not change // len(BAYS) % 2)
            time.sleep(0.2)

    for sensor in BAYS:
        set_bay(sensor, False)
    with host.daemon(config) as daemon:
        host.await_true(lambda: daemon.call("status")["zones"][0]["trusted"], "the bays")
        time.sleep(3)
        wear = measure(daemon, DAY_S * changes / (10 * len(BAYS)), work)
    return show(f"{len(BAYS)} bays, with 10 changes a day each", config, wear)


def eco_frame(unit: int, payload: bytes) -> bytes:
    covered = struct.pack("<BBBH", 4 + len(payload), 0x80, 0xfc, unit) + payload
    return b"\x3c" + covered + struct.pack(">H", binascii.crc_hqx(covered, 0))


def detectors(setting: str, shuffled: bool = False) -> Wear:
    """Each unit reports at its own moment of the interval, or if `shuffled` at a new one in each."""
    port, = host.free_ports(1)
    config = (f"{setting}expected_detectors = {UNITS * DETECTORS}\n[eco ring-road]\n"
              f"listen = {port}\ncrc = 0\nclock_period = off\nhealth_period = off\nkeepalive = 1h\n")
    chance = random.Random(1)
    order = chance.sample(range(1, UNITS + 1), UNITS)

    def report(interval: int, seconds: float) -> None:
        start = time.monotonic()
        if shuffled:
            chance.shuffle(order)
        for place, unit in enumerate(order, 1):
            entries = (struct.pack("<BHH", detector + 1, chance.randrange(100),
                                   chance.randrange(3500)) for detector in range(DETECTORS))
            links[unit].sendall(eco_frame(unit, struct.pack("<BHHH", 9, 9500, interval, INTERVAL_S)
                                          + b"".join(entries)))
            time.sleep(max(start + seconds * place / UNITS - time.monotonic(), 0))

    def work() -> None:
        for interval in 1, 2:
            report(interval, INTERVAL_S)

    with host.daemon(config) as daemon, contextlib.ExitStack() as stack:
        links = {}
        for unit in range(1, UNITS + 1):
            links[unit] = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
            links[unit].sendall(eco_frame(unit, b"\x0f\x2e"))
        report(0, 1)
        time.sleep(10)
        wear = measure(daemon, 2 * INTERVAL_S, work)
        assert daemon.call("status", only="eco")["eco"][0]["reports"] == 3 * UNITS * DETECTORS
    return show(f"{UNITS * DETECTORS} detectors{' in no fixed order' * shuffled}", config, wear)


def main() -> None:
    for discipline, port, node in ("12", "ttyRS0a", "modbus0"), ("8", "ttyRS1a", "cpxb0"):
        subprocess.run(["ldattach", "--speed", "19200", discipline, f"/dev/{port}"], check=True)
        host.await_true(lambda: os.path.exists(f"/dev/{node}"), node)

    modbus_point("", 150)
    point = modbus_point(FLASH, 300)
    bays(100)
    detectors("")
    units, shuffled = detectors(FLASH), detectors(FLASH, shuffled=True)
    # A fifth of the 740 and 6,100 MB that a commit for each record takes with 4 KiB pages.
    host.target("For flash, a Modbus point writes", point.written, "<=", 148, "MB/day")
    host.target("For flash, 2,000 detectors write", units.written, "<=", 1220, "MB/day")
    host.target("The same, in no fixed order", shuffled.written, "<=", 1220, "MB/day")
    host.report_targets()


if __name__ == "__main__":
    main()
