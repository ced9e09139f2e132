#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# A sensor behind a serial-to-Ethernet converter, by the very commands in the documentation.
# shellcheck disable=SC2154
. selftests/cpxb/common.sh

attach cpxb0 ttyRS0b
urbus-sim cpxb cpxb0 --rate 0 --occupied 100 sp3:0x1c27 >"$tap_tmp/simulator" </dev/null &
tap_await has_lines "$tap_tmp/simulator" 1 || tap_bail 'the simulator did not start'

# The page's bus is the only one. Here the simulator came first.
recipe=$(sed -n '/^   socat /,/^$/{s/192\.0\.2\.7/127.0.0.1/; s/cpxb0/cpxb1/; p}' \
	Documentation/cpxb.rst)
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

	eval "${recipe/UDP/$transport}" >"$tap_tmp/output"
	link=$!
	tap_is "the bay is read over $transport" "$(<"$tap_tmp/output")" state=occupied
	expect 'a write is acknowledged' 0 ok '' urbus cpxb cpxb1 set-potentiometer 0x1c27 7
	expect 'and read back' 0 step=7 '' urbus cpxb cpxb1 get-potentiometer 0x1c27

	kill "$link" "$converter"
	wait "$link" "$converter"
	tap_ok 'the bus goes when socat ends' tap_await is_gone
done
tap_done
