# SPDX-License-Identifier: GPL-2.0-only
"""The daemon's time to read an SDM630 at 9600 baud, if it takes 30 ms to answer. Runs in the VM."""

import os
import pathlib
import struct
import subprocess
import tempfile
import time

import host

DELAY_US = 30000
LONGEST_READ = 80
# The first address of each run of floats, and their number: 88 in all.
RUNS = {0x00: 22, 0x2e: 2, 0x34: 1, 0x38: 1, 0x3c: 2, 0x42: 1, 0x46: 11, 0x64: 4, 0xc8: 4, 0xe0: 1,
        0xea: 6, 0xf8: 2, 0xfe: 1, 0x102: 6, 0x14e: 24}
FLOATS = [first + 2 * i for first, count in RUNS.items() for i in range(count)]
POINTS = "".join(f"point = p{address} input {address} type=f32\n" for address in FLOATS)
SECTION = "[bus b]\ntty = /dev/ttyRS0a\n[modbus m]\nbus = b\nid = 1\nperiod = 1h\n"
WIRE = pathlib.Path("/sys/class/rs485_sim/wire0")
PORT = pathlib.Path("/sys/class/tty/ttyRS0a/statistics")


def frame(data: bytes) -> str:
    crc = 0xffff
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xa001 if crc & 1 else 0)
    return (data + crc.to_bytes(2, "little")).hex()


def play_meter() -> None:
    """The wire's responder answers each read of whole floats, and every float is 230.1."""
    for count in range(2, LONGEST_READ + 1, 2):
        reply = frame(bytes([1, 4, 2 * count]) + struct.pack(">f", 230.1) * (count // 2))
        for address in FLOATS:
            request = frame(struct.pack(">BBHH", 1, 4, address, count))
            (WIRE / "responder/add").write_text(f"{request} {reply} {DELAY_US}")


def read_once(title: str, settings: str) -> float:
    """Seconds from the first request's start to the last reply's end."""
    (WIRE / "reset").write_text("1")
    with host.daemon(SECTION + settings) as daemon:
        time.sleep(8)
        readings = daemon.call("status", only="readings")["readings"]
        if {reading["value"] for reading in readings} != {230.1}:
            raise SystemExit(f"{title}: wrong values")
    seconds = (int((WIRE / "responder_statistics/last_ns").read_text())
               - int((PORT / "first_ns").read_text())) / 1e9
    print(f"{title}: {len(readings)} floats in {int((PORT / 'frames').read_text())} requests, "
          f"{seconds:.3f} s")
    return seconds


def main() -> None:
    play_meter()
    subprocess.run(["ldattach", "--speed", "9600", "12", "/dev/ttyRS0a"], check=True)
    host.await_true(lambda: os.path.exists("/dev/modbus0"), "the bus")

    read_once("A request for each point", "max_registers = 1\n" + POINTS)
    plain = read_once("With no setting", POINTS)
    with tempfile.NamedTemporaryFile("w") as profile:
        print(f"max_registers = {LONGEST_READ}\nmax_gap = 20\n{POINTS}", file=profile, flush=True)
        gaps = read_once("With a profile that allows gaps", f"profile = {profile.name}\n")
    shipped = read_once("With eastron-sdm630", "profile = eastron-sdm630\n")

    host.target("An SDM630's 88 floats, with no setting", plain, "<=", 1.15, "s")
    host.target("The same across gaps", gaps, "<=", 0.8, "s")
    host.target("The profile eastron-sdm630", shipped, "<=", 0.8, "s")
    host.report_targets()


main()
