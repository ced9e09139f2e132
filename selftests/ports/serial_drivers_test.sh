#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The real 8250 and ftdi_sio drivers, on emulated hardware.
# selftest: ports timeout=400
. selftests/ports/common.sh

tap_is 'ttyS1 is a 16550A' "$(</sys/class/tty/ttyS1/type)" 4
tap_like 'ttyUSB0 is an FTDI' "$(readlink /sys/class/tty/ttyUSB0/device/driver)" '/ftdi_sio$'

for name in libmodbus pymodbus; do
	check_server $name /dev/ttyS1 /dev/ttyS2
	check_server $name /dev/ttyUSB0 /dev/ttyUSB1
done
tap_done
