#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# Scanning at three speeds, an old sensor's calibration, and a bus full of moving cars.
# shellcheck disable=SC2154
. selftests/cpxb/common.sh

start_site 19200 sp3:0x1c00-0x1cf9 dx3:5,firmware=1.4 mr4:9
attach cpxb2 ttyRS0c 4800
urbus-sim cpxb cpxb2 --rate 0 --occupied 0 sp2:0x1d00 d3:6 >"$tap_tmp/slow" </dev/null &
attach cpxb3 ttyRS0d 9600
urbus-sim cpxb cpxb3 d4:4 >"$tap_tmp/medium" </dev/null &
tap_await has_lines "$tap_tmp/slow" 1 && tap_await has_lines "$tap_tmp/medium" 1

speed_is() {
	[[ $(</sys/class/urbus/cpxb0/baud) == "$1" ]]
}

works 'a scan' 'ADDRESS  MODEL      FIRMWARE  BAUD
5        DX3        1.4       19200
9        MR4        3.6       19200' scan 1-10
works 'of three speeds' 'ADDRESS  MODEL      FIRMWARE  BAUD
5        DX3        1.4       19200
0x1cf9   SP3        2.2       19200
4        D4         2.2       9600
6        D3         2.2       4800
0x1d00   SP2        2.2       4800' scan --all-speeds 4-6,0x1cf9,0x1d00
tap_ok 'puts the speed back' speed_is 19200
works 'as JSON' \
	'{"device":"4","address":4,"wide":false,"model":"D4","type":46,"firmware":"2.2","baud":9600}' \
	--json --speed 9600 scan 4
fails 'an empty scan' 'no device answered; try --all-speeds' scan 100

start urbus cpxb cpxb0 scan --all-speeds --timeout 2000 100
tap_await speed_is 9600
kill "$started"
finish
tap_is 'a signal ends a scan' "$status" 143
tap_ok 'and puts the speed back' speed_is 19200

works 'an SP2 is calibrated by waiting' 'floor   distance=230-249cm
bay     state=free
pulses  within=0 beyond=10 lost=0 input=24
result  good' --yes --speed 4800 calibrate 0x1d00

tell start 60000
sleep 0.2
tell stop
echo truth >&"${simulator[1]}"
head -n 2 <&"${simulator[0]}" >"$tap_tmp/truth"
expected=$(grep -o '"occupied":[tf]' "$tap_tmp/truth" | sed 's/.*t$/#/; s/.*f$/./' | tr -d '\n')
tap_like 'cars have moved' "$expected" '#.*\..*#'
tap_is 'the map of 250 bays is the truth' \
	"$(urbus cpxb cpxb0 map --once 0x1c00-0x1cf9 | sed '1d; s/^0x....//' | tr -d ' \n')" \
	"$expected"
tap_done
