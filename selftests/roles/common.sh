# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Traffic of every kind, for the tests of urbus monitor.
. selftests/command/common.sh

# monitor ARGUMENT...: starts it, and waits until it can miss nothing
monitor() {
	# The shell has its background commands ignore SIGINT.
	start env --default-signal urbus monitor --verbose "$@"
	tap_await has_lines "$err" 1 || tap_bail 'the monitor did not start'
}

# inject WIRE HEX
inject() {
	echo "$2" >"/sys/class/rs485_sim/wire$1/inject"
	sleep 0.1
}

# Nine records.
make_modbus_traffic() {
	urbus xfer modbus0 01:0300000002 01:03ffff0001 &>/dev/null
	echo 1 >/sys/class/tty/ttyRS0a/echo
	echo on >/sys/class/urbus/modbus0/echo
	urbus xfer modbus0 01:0600010005 >/dev/null
	echo 0 >/sys/class/tty/ttyRS0a/echo
	echo off >/sys/class/urbus/modbus0/echo
	inject 0 0203040000000108f3
	inject 0 010304000000023bf3
}

# Five records.
make_cpxb_traffic() {
	urbus xfer cpxb0 1c27:10 05:400430343537 >/dev/null
	sleep 0.1
	inject 1 a5c3e7
}

# Makes four more records on modbus0 than the kernel keeps, while the monitor is stopped.
overrun_monitor() {
	kill -STOP "$started"
	yes 01:0300000002 | head -n 130 | urbus xfer modbus0 >/dev/null
	kill -CONT "$started"
}
