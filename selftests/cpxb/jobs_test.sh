#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# The whole jobs, against the simulator.
# shellcheck disable=SC2154
. selftests/cpxb/common.sh

start_site 19200 sp3:0x1c00-0x1c09 dx3:5 dx-vms-f:7 mr4:9

expect 'both directions are read within a short timeout' 0 $'ok 09:00000000\nok 09:00000000' '' \
	urbus xfer --timeout 20 cpxb0 09:21 09:22

works show '0x1c01: SP3, firmware 2.2
ultrasound-mode     mode=transmit-receive
potentiometer       step=32
detection-distance  distance=280-299cm
detection-mode      mode=use-floor
running-tests       floor-test=no gain-calibration=no floor-calibration=no
bay-state           state=free
brightness          level=200
pulse-thresholds    within=10 beyond=10 lost=10
pulse-counters      within=0 beyond=10 lost=0 input=24' show 0x1c01
tell pass 9 2
tap_like 'show as JSON' "$(urbus cpxb --json cpxb0 show 9)" \
	'"model":"MR4".*"passage-sensor-group-4":\{"group":4,.*"reverse-detection":\{"enabled":true'
truth_is 'it clears no counter' 9 '"forward_unread":\[0,1,0,0\]'
tap_like 'a function as JSON' "$(urbus cpxb --json cpxb0 get-detection-distance 0x1c01)" \
	'"address":7169,"wide":true,.*"status":"ok","values":\{"distance_cm":280\}'

works 'a text' ok text 7 'slot=1 "a"' red
truth_is 'is shown' 7 '"shows":"SLOT=1 \\"A\\""'
works 'and is quoted when read' 'text="SLOT=1 \"A\"" colour=red' get-text 7
works 'a number' $'5 ok\n7 ok' number 5,7 42
truth_is 'replaces the text' 7 '"shows":42,'
tell power-cut 5
truth_is 'a power cut darkens a sign' 5 '"shows":null'
works 'a picture' ok draw 7 selftests/cpxb/arrow.txt
truth_is 'is shown' 7 '"picture":\["ff0000( 000000){14} 0000ff",.*"00ffff ff00ff.* ffffff"\]'
works '--first-led shifts the LEDs' 'red=255 green=255 blue=255' --first-led 1 get-pixel 7 14 10

fails 'a new address must be free' '7 is taken \(DX-VMS-F\)' --yes new-address 5 7
works 'a sign moves' 'the DX3 at 5 is now at 200' --yes new-address 5 200
fails 'and leaves its old address' get-type-and-version show 5
works 'a sensor moves' 'the SP3 at 0x1c09 is now at 0x2a01' --yes new-address 0x1c09 0x2a01

tell park 0x1c03
tell kill 0x1c05
works 'a map' '. 8 free   # 1 occupied   ? 1 unknown
0x1c00  ...#.?.. .
0x2a01  .' map --once 0x1c00-0x1c08,0x2a01
start urbus cpxb --json cpxb0 map 0x1c04-0x1c05
tap_await has_lines "$out" 2
tell park 0x1c04
tap_await has_lines "$out" 3
tell revive 0x1c05
tap_await has_lines "$out" 4
kill "$started"
finish
tap_like 'a live map reports each change' "$status $stdout" \
	'^0 .*"unknown".*0x1c04[^}]*"occupied".*0x1c05[^}]*"free"[^{]*$'

start socat -u EXEC:'urbus cpxb cpxb0 map 0x1c03-0x1c05',pty -
tap_ok 'on a terminal it is drawn in place' tap_await grep -q $'\e\\[H.* 2 occupied' "$out"
kill "$started"
finish
tap_done
