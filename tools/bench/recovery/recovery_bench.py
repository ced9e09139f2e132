# SPDX-License-Identifier: GPL-2.0-only
"""A car park of 300 sensors loses a segment of 100, a sign and a counter. It runs in the VM."""

import json
import os
import random
import subprocess
import sys
import time
from typing import Any, Callable

import host

# Scattered, as real ones are. The segment comes last in each sweep.
SENSORS = sorted(random.Random(1).sample(range(0x1000, 0x10000), 300))
UPPER, LOWER = SENSORS[:200], SENSORS[200:]
RETURNING = LOWER[20:]
SIGN, COUNTER = 5, 9
# By then a silent device has been noticed, and its backoff is at its longest.
OUTAGE_S = 75
CONFIG = f"""
[bus b]
tty = /dev/ttyRS0a
[zone total]
[zone upper]
parent = total
[zone lower]
parent = total
[zone roof]
capacity = 50
initial = 0
[bays upper]
bus = b
zone = upper
addresses = {", ".join(map(hex, UPPER))}
[bays lower]
bus = b
zone = lower
addresses = {", ".join(map(hex, LOWER))}
[sign s]
bus = b
address = {SIGN}
zones = upper
digits = 3
[counter c]
bus = b
address = {COUNTER}
enter = roof 1 forward
"""


def item(daemon: host.Daemon, part: str, name: str) -> Any:
    return next(one for one in daemon.call("status", only=part)[part] if one[part[:-1]] == name)


def seconds_until(condition: Callable[[], object], what: str, start: float) -> float:
    host.await_true(condition, what)
    return time.monotonic() - start


def command(devices: host.Simulator, verb: str, addresses: list[int]) -> float:
    """Returns when it began."""
    start = time.monotonic()
    for address in addresses:
        devices.ask(f"{verb} {address}")
    return start


def await_failed_probe(address: int) -> None:
    """The worst moment for a device to return is just after one."""
    with host.running("urbus", "events", "--json", stdout=subprocess.PIPE) as events:
        assert events.stdout
        for event in map(json.loads, events.stdout):
            if event.get("address") == address and event.get("status") == "timeout":
                return


def measure(daemon: host.Daemon, devices: host.Simulator) -> None:
    def sign_is_lit() -> bool:
        return bool(item(daemon, "signs", "s")["number"] == len(UPPER))

    def is_trusted(zone: str) -> bool:
        return bool(item(daemon, "zones", zone)["trusted"])

    def unknown() -> int:
        return int(item(daemon, "zones", "total")["unknown"])

    host.await_true(lambda: sign_is_lit() and is_trusted("total") and is_trusted("roof"),
                    "the start")
    cut = command(devices, "kill", [SIGN, COUNTER, *LOWER])
    devices.ask(f"power-cut {SIGN}")
    lost = seconds_until(lambda: not is_trusted("total"), "the loss", cut)
    all_lost = seconds_until(lambda: unknown() == len(LOWER), "the whole segment", cut)
    time.sleep(max(0, cut + OUTAGE_S - time.monotonic()))
    if sign_is_lit() or is_trusted("roof"):
        sys.exit("the sign and the counter were not missed")

    await_failed_probe(SIGN)
    sign = seconds_until(sign_is_lit, "the sign", command(devices, "revive", [SIGN]))
    if devices.ask("truth")["devices"][0]["shows"] != len(UPPER):
        sys.exit("the sign does not show its number")
    await_failed_probe(COUNTER)
    counter = seconds_until(lambda: is_trusted("roof"), "the counter",
                            command(devices, "revive", [COUNTER]))

    back = seconds_until(lambda: unknown() == len(LOWER) - len(RETURNING) and is_trusted("total"),
                         "the return", command(devices, "revive", RETURNING))

    print(f"All {len(LOWER)} bays of the segment were unknown after {all_lost:.1f} s")
    host.target("The total is untrusted after the segment is lost", lost, "<=", 15, "s")
    host.target("A sign shows its number after regaining power", sign, "<=", 20, "s")
    host.target("A counter's zone is known after it regains power", counter, "<=", 20, "s")
    host.target("80 of the 100 sensors are known after they return", back, "<=", 25, "s")


def main() -> None:
    for number, port in enumerate(("ttyRS0a", "ttyRS0b")):
        subprocess.run(["ldattach", "--speed", "19200", "8", f"/dev/{port}"], check=True)
        host.await_true(lambda: os.path.exists(f"/dev/cpxb{number}"), "the bus")

    with (host.simulator("cpxb", "cpxb1", "--rate", 0, "--occupied", 0, f"dx3:{SIGN}",
                         f"mr4:{COUNTER}", *(f"sp3:{sensor}" for sensor in SENSORS)) as devices,
          host.daemon(CONFIG) as daemon):
        measure(daemon, devices)
    host.report_targets()


main()
