#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# A scan commands no device. The responder answers only the frames that would.
# shellcheck disable=SC2154
. selftests/cpxb/common.sh

attach cpxb0 ttyRS0a

# spares NAME ADDRESS STDERR_REGEX: the scan is refused, and no row for its probe is used
spares() {
	local before

	tap_run urbus cpxb cpxb0 scan "$2"
	tap_like "$1 is named" "$status $stderr" "^1 .*not sent: the same bytes are $3"
	before=$(sent ttyRS0a bytes)
	tap_is "$1: only probes of three bytes went out" "$before" $((3 * $(sent ttyRS0a frames)))
	clear_rows
}

row 0905 092324+
spares 'an MR4 with relays' 0x0930 'set-relays to device 9;'
row 2a05 2a1e16+
spares 'a sign that obeys the first three bytes' 0x2adb 'forget-address to device 42;'
row e405 e42324+
spares 'an MR4 whose counts would be cleared' 0xe421 'take-forward-passage-counts to device 228;'
spares 'a device without an address' 0x0500 'store-address to any device that has no address'
row 0905 092324+ 90000
spares 'a slow MR4' 0x0930 'set-relays to device 9'
row 0905 09232400
spares 'an MR4 whose replies are damaged' 0x0930 'set-relays to device 9, which may be there'
row 0b05 0b0016+
spares 'a sign of an unknown type' 0x0b5e 'set-arrow-orientation to device 11, which may'

start urbus cpxb cpxb0 scan 0x0930
tap_await has_sent ttyRS0a 2
row 0905 092324+
finish
tap_like 'an MR4 that misses the first probes is still found' "$stderr" 'not sent.* to device 9'
clear_rows

row 093005 09
row 096005 09
row 096105 09
tap_run urbus cpxb cpxb0 scan 0x0920-0x0970
tap_is 'an MR4 that misses every probe gets one frame, and no more' "$(replies)" 1
tap_like 'and is suspected from then on' "$stderr" '0x0960.*device 9, which may be there'
clear_rows

row 093005 09
tap_run urbus cpxb cpxb0 get-bay-state 0x0930
tap_is 'other actions do not resend such a frame either' "$(replies)" 1
clear_rows

row 0905 091e16+
row 093005 09302b16+
works 'a sensor is asked if the other device lacks that function' \
	$'ADDRESS  MODEL      FIRMWARE  BAUD\n0x0930   SP3        2.2       19200' scan 0x0930
row 2adb05 2adb2b16+
works 'or if there is no other device' \
	$'ADDRESS  MODEL      FIRMWARE  BAUD\n0x2adb   SP3        2.2       19200' scan 0x2adb

tap_done
