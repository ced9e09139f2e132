#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only
"""Reads one holding register with nothing but the node: read_register.py NODE SLAVE ADDRESS"""

import struct
import sys

# As in <linux/urbus.h>. A frame has an address, a function, flags, a length and its data.
FRAME = "HBBH2x256s"
# A cookie, flags, a timeout, a gap and the retries. Zero is the default for each.
REQUEST = struct.Struct("=Q4I16x" + FRAME)
# Of a record's head, only the status is of interest here.
RECORD = struct.Struct("=33xB22x" + FRAME)
STATUS_OK = 0
READ_HOLDING_REGISTERS = 3


def read_register(node: str, slave: int, address: int) -> int:
    data = struct.pack(">HH", address, 1)
    with open(node, "r+b", buffering=0) as bus:
        bus.write(REQUEST.pack(0, 0, 0, 0, 2, slave, READ_HOLDING_REGISTERS, 0, len(data), data))
        status, *_, reply = RECORD.unpack(bus.read(RECORD.size))
    if status != STATUS_OK:
        sys.exit(f"the exchange failed with status {status}")
    # The reply's data is a count of bytes, and then the register.
    return int.from_bytes(reply[1:3], "big")


if __name__ == "__main__":
    print(read_register(sys.argv[1], int(sys.argv[2], 0), int(sys.argv[3], 0)))
