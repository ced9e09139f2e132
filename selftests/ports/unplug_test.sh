#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# A USB adapter vanishes under a waiting caller, then under traffic.
# selftest: ports timeout=400
#
# The USB core disables the endpoints before it hangs up the tty. ftdi_sio logs a transfer that
# falls in between, whoever uses the port, and no line discipline can see that moment coming.
# selftest-allow-log: ftdi_sio ttyUSB0: usb_serial_generic_.*urb.*: -(2|19)$
. selftests/ports/common.sh

adapter=$(realpath /sys/class/tty/ttyUSB0/device/../..)

unplug() {
	echo 0 >"$adapter/authorized"
}

replug() {
	echo 1 >"$adapter/authorized"
	tap_await test -c /dev/ttyUSB0 || tap_bail 'the adapter did not come back'
}

has_ended() {
	[[ ! -d /proc/$1 ]]
}

# check_caller LABEL PID
check_caller() {
	TAP_PATIENCE=20 tap_await has_ended "$2" || tap_bail "$1: the caller is still waiting"
	wait "$2"
	tap_is "$1: the caller fails" $? 1
	tap_like "$1: and is told why" "$(<"$tap_tmp/errors")" 'detached|unplugged'
	tap_ok "$1: the node is gone while ldattach lives" \
		tap_await test ! -e $NODE -a ! -e $BUS -a -d "/proc/$attacher"
}

has_replies() {
	(($(<"$BUS/statistics/replies") >= $1))
}

exec {far_end}<>/dev/ttyUSB1
stty raw -echo 19200 <&$far_end
attach /dev/ttyUSB0
urbus xfer --timeout 60000 $NODE 01:0300000002 >"$tap_tmp/replies" 2>"$tap_tmp/errors" &
caller=$!
tap_is 'the request is on the wire' "$(timeout 30 od -An -tx1 -N8 <&$far_end)" \
	' 01 03 00 00 00 02 c4 0b'
unplug
check_caller 'awaiting a reply' $caller
tap_is 'no reply is made up' "$(grep -c '^ok' "$tap_tmp/replies")" 0
stop "$attacher"
exec {far_end}>&-

for round in 1 2 3; do
	replug
	start_server libmodbus /dev/ttyUSB1
	attach /dev/ttyUSB0
	yes 01:030000007d | urbus xfer $NODE >"$tap_tmp/replies" 2>"$tap_tmp/errors" &
	caller=$!
	tap_ok "traffic $round: the replugged adapter works" tap_await has_replies 5
	exec {held}<$NODE
	unplug
	check_caller "traffic $round" $caller
	tap_is "traffic $round: every value was right" "$(grep '^ok' "$tap_tmp/replies" | sort -u)" \
		"ok 01:03fa$(words 0x1000 125)"
	stop "$attacher"
	tap_like "traffic $round: a file left open reads ENODEV" "$(timeout 20 cat 2>&1 <&$held)" \
		'No such device'
	exec {held}<&-
	stop "$server"
done

# A file that was hung up (ioctl 0x5437) keeps the bus, but not the port, past ldattach's end.
replug
exec {hung_up}<>/dev/ttyUSB0
perl -e 'ioctl(STDIN, 0x5437, 0) or die' <&$hung_up
attach /dev/ttyUSB0
stop "$attacher"
unplug
tap_like 'a closed port that is unplugged is left alone' "$(xfer 01:0300000002)" '^stalled'
exec {hung_up}>&-

tap_ok 'the modules unload' tap_await rmmod n_modbus
# The adapter's driver is among them, unless it is built in.
mapfile -t rest < <(grep -oE '^(n_cpxb|urbus|ftdi_sio)\>' /proc/modules)
tap_ok 'and so do the rest' rmmod "${rest[@]}"
tap_done
