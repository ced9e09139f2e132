# SPDX-License-Identifier: GPL-2.0-only
"""A scan of every CPXB address, with 300 prompt sensors and some slow ones. It runs in the VM."""

import json
import os
import pathlib
import random
import subprocess
import time

import host

ADDRESSES = 255 + 65535
SIGN, SP3, DX3, FIRMWARE = 5, 0x2b, 0x1e, 38
PROMPT_US = 3000
RESPONDER = pathlib.Path("/sys/class/rs485_sim/wire0/responder/add")

# The responder ignores requests while a reply is due, so no two sensors are close together.
chance = random.Random(1)
sensors = [block + chance.randrange(48) for block in chance.sample(range(0x600, 0x10000, 64), 332)]
PROMPT, SLOW = sensors[:300], sensors[300:]


def add_device(address: bytes, model: int, delay_us: int) -> None:
    request, reply = address + b"\x05", address + bytes([model, FIRMWARE])
    RESPONDER.write_text(f"{request.hex()}{sum(request) & 0xff:02x} "
                         f"{reply.hex()}{~sum(reply) & 0xff:02x} {delay_us}")


def main() -> None:
    add_device(bytes([SIGN]), DX3, PROMPT_US)
    for sensor in sensors:
        add_device(sensor.to_bytes(2, "big"), SP3,
                   PROMPT_US if sensor in PROMPT else chance.randrange(7000, 99000))
    subprocess.run(["ldattach", "--speed", "19200", "8", "/dev/ttyRS0a"], check=True)
    host.await_true(lambda: os.path.exists("/dev/cpxb0"), "the bus")

    start = time.monotonic()
    scan = subprocess.run(["urbus", "cpxb", "--json", "cpxb0", "scan", "all"], text=True,
                          capture_output=True, check=False)
    seconds = time.monotonic() - start
    found = {device["address"] for device in map(json.loads, scan.stdout.splitlines())}
    named = [sensor for sensor in SLOW if f"{sensor:#06x} at" in scan.stderr]

    print(f"Of {len(SLOW)} sensors that take 7 to 99 ms, {len(found.intersection(SLOW))} were found"
          f" and {len(named)} named for a scan of their own")
    host.target("A scan of all addresses", seconds / 60, "<=", 18, "min")
    host.target("Addresses a second", ADDRESSES / seconds, ">=", 60)
    host.target("Prompt devices that it missed", len({SIGN, *PROMPT} - found), "<=", 0)
    host.target("Devices that it made up", len(found - {SIGN, *sensors}), "<=", 0)
    host.report_targets()


main()
