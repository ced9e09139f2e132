#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: guest.sh modbus|cpxb TTY
# Runs on an ARM board, and prints a "NAME: RESULT" line for each step.
# shellcheck disable=SC2154
. selftests/system/common.sh

protocol=$1 tty=$2
port=("tty = $tty" "protocol = $protocol" 'direction = rts' 'slack_us = 300000')

# The long timeout is for a starved emulator.
xfer() {
	urbus xfer --timeout 20000 "$bus" "$@" 2>&1 | xargs
}

if [[ $protocol == modbus ]]; then
	start_port "${port[@]}"
	echo "attached: $bus $(setting tty)"
	echo "mode: $(rs485 "$tty")"
	echo "fifo: $(setting rx_trigger rx_idle_bits)"
	echo "replies: $(xfer 01:0300000002 01:0600010d0a 01:0300010001)"
	stop_port
	write_port "${port[@]}" 'termination = on'
	echo "termination: $(urbus-attach run test 2>&1)"
	exit
fi

start_port "${port[@]}" 'rts_before_ms = 30'
echo "mode: $(rs485 "$tty") $(setting rts_delay_us)"
echo "replies: $(xfer 0000:19 1c27:10)"
stop_port

# The port keeps its delay, of which nothing tells this bus.
bus=cpxb0
attach $bus "${tty#/dev/}"
echo "by ldattach: $(xfer 0000:1a 1c27:10) $(setting statistics/stalls)"
