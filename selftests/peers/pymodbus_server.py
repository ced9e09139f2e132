#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only
"""Usage: pymodbus_server.py TTY

Serves the same device as libmodbus_server.c, and prints "ready".
"""

import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.server.async_io import ModbusSerialServer

ENTRIES = range(200)


async def serve(tty: str) -> None:
    device = ModbusSlaveContext(
        hr=ModbusSequentialDataBlock(0, [0x1000 + n for n in ENTRIES]),
        ir=ModbusSequentialDataBlock(0, [0x2000 + n for n in ENTRIES]),
        di=ModbusSequentialDataBlock(0, [n % 3 == 0 for n in ENTRIES]),
        co=ModbusSequentialDataBlock(0, [False for _ in ENTRIES]),
        zero_mode=True,
    )
    server = ModbusSerialServer(
        ModbusServerContext({1: device}, single=False),
        ModbusRtuFramer,
        port=tty,
        baudrate=19200,
        broadcast_enable=True,
        ignore_missing_slaves=True,
    )
    await server.start()
    if server.transport is None:
        sys.exit(f"cannot open {tty}")
    print("ready", flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    asyncio.run(serve(sys.argv[1]))
