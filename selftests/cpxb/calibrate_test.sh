#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# Calibration as the SP3's installation manual has it, of one sensor and of many.
# shellcheck disable=SC2154
. selftests/cpxb/common.sh

start_site 19200 sp3:0x1c00-0x1c09,firmware=3.8 sp3:0x1d23,firmware=2.3 sp3:0x1d26,firmware=2.6
idle='floor-test=no gain-calibration=no floor-calibration=no'

calibrate() {
	tap_run urbus cpxb cpxb0 --yes calibrate "$@"
}

works 'without a distance, the floor is measured' 'floor   distance=230-249cm
bay     state=free
pulses  within=0 beyond=10 lost=0 input=24
gain    step=40
result  good' --yes calibrate 0x1c00

SECONDS=0
calibrate 0x1c01 200
tap_like 'a known distance is stored, and not measured' "$status $((SECONDS < 20)) $stdout" \
	'^0 1 .*190-209cm.*step=40'

calibrate 0x1d23 240
tap_like 'the gain of firmware before 3.8 is left alone' "$status $stdout $stderr" \
	'^0 .*step=32 \(unchanged\).*--gain tries it'
calibrate 0x1d23 240 --gain
tap_like 'unless it is asked for' "$status $stdout" '^0 .*step=40'
calibrate 0x1d26 240 --gain
tap_like "the factory's gain of 2.6 always stays" "$status $stdout" '^0 .*step=32 \(factory\)'

tell interference 0x1c02 on
calibrate 0x1c02 200 --json
tap_like 'many pulses are a warning' "$status $stdout" '^0 .*"result":"good","warning".*interference'

# A sensor of firmware 2.6 with this bay state and pulse input.
play() {
	row 070b05 070b2b1a+
	row 070b09 070b00+
	row 070b110d 070b00+
	row 070b06 070b0d+
	row 070b04 070b20+
	row 070b10 "070b$1+"
	row 070b85 "070b000a00$2+"
	calibrate 0x070b 240
}

play 00 1d
tap_like 'a real sensor with 29 pulses passes' "$status $stdout" '^0 .*input=29.*good.*over 26'
play 00 10
tap_like 'few pulses are a warning' "$status $stdout" '^0 .*good.*under 22'
play 01 00
tap_like 'a blind sensor fails' "$status $stdout" '^1 .*reads as occupied.*blind'

tell park 0x1c03
fails 'it gives up over a car' 'did not finish.*as it was' --yes --wait 2 calibrate 0x1c03
works 'and stops the measuring' "$idle" get-running-tests 0x1c03

SECONDS=0
tell kill 0x1c05
calibrate 0x1c03-0x1c07 --wait 35
tap_is 'many are calibrated, whatever becomes of the others' "$status $stdout" \
	'1 ADDRESS  FLOOR      PULSES  GAIN  RESULT
0x1c03   -          -       -     failed
0x1c04   230-249cm  24      40    good
0x1c05   -          -       -     failed
0x1c06   230-249cm  24      40    good
0x1c07   230-249cm  24      40    good'
tap_ok 'in the time of one' test $SECONDS -lt 50

start urbus cpxb cpxb0 --yes calibrate 0x1c08-0x1c09 240
sleep 3
kill "$started"
finish
tap_like 'an interrupt cancels the calibrations' "$status $stderr" '^1 .*0x1c09: the gain is as it was'
works 'so that none is left running' "0x1c08 $idle"$'\n'"0x1c09 $idle" \
	get-running-tests 0x1c08-0x1c09

tap_done
