#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: ports one-kernel timeout=400
# Port files on the 8250 and ftdi_sio drivers.
# shellcheck disable=SC2154
. selftests/system/common.sh

uart=('tty = /dev/ttyS1' 'protocol = modbus')

start_port "${uart[@]}" 'baud = 14400' 'low_latency = no'
tap_is 'a 16550 has 14400 baud, and its FIFO is known' "$(setting baud rx_trigger rx_idle_bits)" \
	'14400 8 39'
stop_port
start_port "${uart[@]}" 'baud = 28800'
tap_is 'and 28800; with low latency nothing waits in the FIFO' "$(setting baud rx_trigger)" '28800 0'
stop_port

before=$(stty -g -F /dev/ttyS1)
refused 'a speed that its divisor cannot give' '3: .*runs at 57600 baud when asked for 76800' \
	"${uart[@]}" 'baud = 76800'
refused 'direction control that it lacks' '3: .*no RS-485 direction control' \
	"${uart[@]}" 'direction = rts'
tap_is 'the port is as it was' "$(stty -g -F /dev/ttyS1)" "$before"

start_port 'tty = /dev/ttyUSB0' 'protocol = cpxb' 'baud = 14400'
tap_like 'an FTDI has 14400 baud, and no FIFO is assumed' "$(setting baud rx_trigger)" '^14[34].. 0$'
tap_like 'being USB, it is watched for deafness' "$(<"$log")" 'reopened if it falls deaf for 120 s'
stop_port
tap_done
