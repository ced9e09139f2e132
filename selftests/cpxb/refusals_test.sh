#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# What is not sent, and replies that are not believed.
# shellcheck disable=SC2154
. selftests/cpxb/common.sh

start_site 4800 sp1:0x1c01 sp2:0x1c02 sp3:0x1c03,firmware=1.6 mr4:5 dx2:6 d3:7 d4:8 dx3-f:9 \
	dx2-vms:10 dx-ca:11

fails 'a model lacks a function' 'the SP1 lacks this function; --force' \
	get-detection-distance 0x1c01
fails 'a firmware is too old' 'needs firmware 1.7 for this, and has 1.6' \
	set-blink-when-free 0x1c03 500
fails '--force sends it, and the device ignores it' '0x1c03: set-blink-when-free: ' \
	--force set-blink-when-free 0x1c03 500
fails 'a value is past the model' 'cannot reach past 300 cm' set-detection-distance 0x1c02 350
fails 'the device says that it did not store it' 'did not store' \
	--force set-detection-distance 0x1c02 350
fails 'a number is too wide' 'DX2 cannot show so many digits' number 6 100
fails 'a text is too long' 'more than 8' text 10 'no parking'
fails 'a sign has no text' 'the D3 lacks' text 7 open
fails 'a type is unknown' 'type 0x00 .* --model' get-brightness 9
works '--model names it' level=200 --model dx3-f get-brightness 9
expect 'one failure does not stop the rest' 1 $'6 level=200\n8 level=200' '7: .*lacks' \
	urbus cpxb cpxb0 get-brightness 6-8

for command in 'forget-address 6' 'store-address 20' 'switch-to-9600-baud 6' \
	'enter-firmware-programming 6' 'take-forward-passage-counts 5' 'new-address 6 20' \
	'toggle-gain-calibration 0x1c03' 'calibrate 0x1c03'; do
	read -ra words <<<"$command"
	fails "$command asks first" 'add --yes' "${words[@]}"
done
truth_is 'and nothing happened' 6 '"baud":4800,"alive":true,"mode":"running"'

fails "a sensor's request would set relays" 'set-relays to device 5' get-bay-state 0x0530
fails 'a map would too' 'set-relays to device 5' map 0x0530
fails 'a scan leaves that address out' 'set-relays to all-devices' scan sensor:48
truth_is 'the relays stayed open' 5 '"relays":\{"active":\[\]'

respond 0 2c0531 2c2e1491
respond 0 2c426e 2cfbd8
fails 'an impossible value' 'impossible level \(0xfb\)' get-brightness 44
echo 1 >/sys/class/urbus/cpxb0/listen_only
fails 'a listen-only bus' listen_only scan

expect 'the simulator refuses a taken address' 1 '' 'another program' urbus-sim cpxb cpxb1 dx3:5
expect 'and a speed that the model lacks' 1 '' 'cannot talk at 4800' \
	urbus-sim cpxb cpxb1 gs24x8rgb:30
for command in 'park 5' 'park 0x1c01-0x1c04' 'pass 5 5' 'pass 5 1 up' 'start 0' 'kill x'; do
	ask "$command"
	tap_like "and the command $command" "$answer" '^error: '
done
tap_done
