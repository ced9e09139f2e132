#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# A sensor behind a serial-to-Ethernet converter, joined to a pty by hand.
# shellcheck disable=SC2154
. selftests/cpxb/common.sh

attach cpxb0 ttyRS0b
urbus-sim cpxb cpxb0 --rate 0 --occupied 100 sp3:0x1c27 >"$tap_tmp/simulator" </dev/null &
tap_await has_lines "$tap_tmp/simulator" 1 || tap_bail 'the simulator did not start'

# connect UDP|TCP
connect() {
	socat PTY,link=/run/converter,rawer "$1:127.0.0.1:10001" &
	until test -e /run/converter; do sleep 0.1; done
	ldattach --speed 19200 8 /run/converter
	echo 300000 >/sys/class/urbus/cpxb1/timeout_us
	urbus cpxb cpxb1 get-bay-state 0x1c27
}
mkdir -p /run && mount -t tmpfs tmpfs /run

is_gone() {
	[[ ! -e /dev/cpxb1 && ! -L /run/converter ]]
}

for transport in UDP TCP; do
	# This socat plays the converter.
	socat -d -d /dev/ttyRS0a,rawer,b19200 "$transport-LISTEN:10001,bind=127.0.0.1" \
		2>"$tap_tmp/$transport" &
	converter=$!
	tap_await grep -qs listening "$tap_tmp/$transport" || tap_bail 'no converter'

	connect $transport >"$tap_tmp/output"
	link=$!
	tap_is "the bay is read over $transport" "$(<"$tap_tmp/output")" state=occupied
	expect 'a write is acknowledged' 0 ok '' urbus cpxb cpxb1 set-potentiometer 0x1c27 7
	expect 'and read back' 0 step=7 '' urbus cpxb cpxb1 get-potentiometer 0x1c27

	kill "$link" "$converter"
	wait "$link" "$converter"
	tap_ok 'the bus goes when socat ends' tap_await is_gone
done
tap_done
