#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only
"""Uses libmodbus_server through the gateway. Silent if all is well."""

from pymodbus.client import ModbusTcpClient

client = ModbusTcpClient("127.0.0.1", port=1502, timeout=10)
assert client.connect()
assert client.read_input_registers(5, count=2, slave=1).registers == [0x2005, 0x2006]
assert client.read_discrete_inputs(2, count=5, slave=1).bits[:5] == [False, True, False, False, True]
assert not client.write_registers(30, [7, 65535], slave=1).isError()
assert client.read_holding_registers(30, count=2, slave=1).registers == [7, 65535]
assert client.read_holding_registers(200, count=1, slave=1).exception_code == 0x02
assert client.read_holding_registers(0, count=1, slave=9).exception_code == 0x0B
client.close()
