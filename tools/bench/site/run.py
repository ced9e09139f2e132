# SPDX-License-Identifier: GPL-2.0-only
"""The daemon, 250 bays and a sign on one simulated wire. It runs in the VM."""

import json
import os
import pathlib
import random
import socket
import subprocess
import sys
import time
from typing import TextIO

import host

SENSORS = range(0x1c00, 0x1c00 + 250)
DEAD = SENSORS[5::10]
DELAY_US = 3000
CHANGES = 12
WINDOW_S = 32
WIRE = pathlib.Path("/sys/class/rs485_sim/wire0")
CONFIG = f"""
[bus b]
tty = /dev/ttyRS0a
[zone z]
debounce = off
[bays a]
bus = b
zone = z
addresses = {SENSORS[0]:#x}-{SENSORS[-1]:#x}
[sign s]
bus = b
address = 5
zones = z
digits = 3
untrusted = full
"""


def frame(data: bytes, invert: bool = False) -> str:
    return f"{data.hex()}{(~sum(data) if invert else sum(data)) & 0xff:02x}"


def question(sensor: int) -> str:
    return frame(sensor.to_bytes(2, "big") + b"\x10")


def respond(request: str, reply: str) -> None:
    (WIRE / "responder/add").write_text(f"{request} {reply} {DELAY_US}")


def set_bay(sensor: int, occupied: bool) -> None:
    respond(question(sensor), frame(sensor.to_bytes(2, "big") + bytes([occupied]), invert=True))


def await_sign(events: TextIO, number: int) -> None:
    while json.loads(events.readline()).get("params", {}).get("number") != number:
        pass


def wakeups(pid: int) -> int:
    status = pathlib.Path(f"/proc/{pid}/status").read_text()
    return int(status.split("\nvoluntary_ctxt_switches:")[1].split()[0])


def watch(pid: int, live: int) -> tuple[float, int]:
    """The time of a sweep in ms, and the daemon's wake-ups, while nothing changes."""
    # After a change, the sign's new poll entry reports its first outcome within a sweep.
    time.sleep(3)
    (WIRE / "reset").write_text("1")
    before = wakeups(pid)
    time.sleep(WINDOW_S)
    frames, size = (int((WIRE / "responder_statistics" / name).read_text())
                    for name in ("frames", "bytes"))
    # A sensor's reply has four bytes, and the sign's one.
    answers = (size - frames) / 3
    return 1000 * WINDOW_S * live / answers, wakeups(pid) - before


def time_changes(events: TextIO) -> list[float]:
    """Every other change undoes the last at once, just after that sensor's poll."""
    chance, delays = random.Random(1), []
    for _ in range(CHANGES // 2):
        sensor = chance.choice(SENSORS)
        time.sleep(chance.random())
        for occupied in (True, False):
            start = time.monotonic()
            set_bay(sensor, occupied)
            await_sign(events, len(SENSORS) - occupied)
            delays.append(1000 * (time.monotonic() - start))
    return delays


def measure(daemon: host.Daemon, events: TextIO) -> None:
    await_sign(events, len(SENSORS))
    sweep, woken = watch(daemon.pid, len(SENSORS))
    delays = time_changes(events)

    for sensor in DEAD:
        (WIRE / "responder/remove").write_text(question(sensor))
    live = len(SENSORS) - len(DEAD)
    await_sign(events, live)
    slowed, woken_by_dead = watch(daemon.pid, live)
    if daemon.call("status", only="zones")["zones"][0]["unknown"] != len(DEAD):
        sys.exit("the wrong bays are unknown")

    print(f"Sweep of {len(SENSORS)} sensors: {sweep:.0f} ms; with {len(DEAD)} dead: {slowed:.0f} ms"
          f", which is {100 * (slowed / live / sweep * len(SENSORS) - 1):.1f} % more for each left")
    print(f"From a bay to its sign, {CHANGES} times: {min(delays):.0f} to {max(delays):.0f} ms")
    host.target("Slowest sign after a bay's change", max(delays), "<=", round(sweep + 100), "ms")
    host.target("Sweep with 10 % of the sensors dead", 100 * slowed / sweep, "<=", 105, "%")
    host.target("Wake-ups while nothing changes", woken + woken_by_dead, "<=", 0)


def main() -> None:
    for sensor in SENSORS:
        set_bay(sensor, False)
    # A D3, which has nothing but its digits.
    respond(frame(b"\x05\x05"), frame(b"\x05\x02\x0a", invert=True))
    for number in range(len(SENSORS) + 1):
        respond(frame(b"\x05\x40\x04%04d" % number), "05")
    subprocess.run(["ldattach", "--speed", "19200", "8", "/dev/ttyRS0a"], check=True)
    host.await_true(lambda: os.path.exists("/dev/cpxb0"), "the bus")

    with host.daemon(CONFIG) as daemon, socket.socket(socket.AF_UNIX) as control:
        control.settimeout(120)
        control.connect(str(daemon.socket))
        control.sendall(json.dumps({"jsonrpc": "2.0", "id": 1, "method": "events.subscribe",
                                    "params": {"after": 0, "types": ["parking.sign"]}}).encode()
                        + b"\n")
        measure(daemon, control.makefile())
    host.report_targets()


main()
