#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only
"""Usage: pymodbus_server.py TTY

Serves the same device as libmodbus_server.c, and prints "ready".
"""

import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext

try:
    from pymodbus.framer.rtu_framer import ModbusRtuFramer as RTU
    from pymodbus.server.async_io import ModbusSerialServer
except ImportError:  # Debian 13 has pymodbus 3.8, and 12 has 3.0.
    from pymodbus import FramerType
    from pymodbus.server import ModbusSerialServer
    RTU = FramerType.RTU

ENTRIES = range(200)


async def serve(tty: str) -> None:
    # pymodbus adds one to every address.
    device = ModbusSlaveContext(
        hr=ModbusSequentialDataBlock(1, [0x1000 + n for n in ENTRIES]),
        ir=ModbusSequentialDataBlock(1, [0x2000 + n for n in ENTRIES]),
        di=ModbusSequentialDataBlock(1, [n % 3 == 0 for n in ENTRIES]),
        co=ModbusSequentialDataBlock(1, [False for _ in ENTRIES]),
    )
    server = ModbusSerialServer(
        ModbusServerContext({1: device}, single=False),
        framer=RTU,
        port=tty,
        baudrate=19200,
        broadcast_enable=True,
        ignore_missing_slaves=True,
    )
    await (server.start() if hasattr(server, "start") else server.listen())
    if server.transport is None:
        sys.exit(f"cannot open {tty}")
    print("ready", flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    asyncio.run(serve(sys.argv[1]))
