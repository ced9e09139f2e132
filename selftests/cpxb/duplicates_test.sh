#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# Two devices at one address, and the faults that must not be taken for that.
# shellcheck disable=SC2154
. selftests/cpxb/common.sh

start_site 19200 sp3:0x1c26-0x1c28 dx3:5
attach cpxb2 ttyRS0c
urbus-sim cpxb cpxb2 --rate 0 sp3:0x1c27 dx2:5 >"$tap_tmp/second" </dev/null &
tap_await has_lines "$tap_tmp/second" 1 || tap_bail 'the second simulator did not start'

# names NAME ADDRESS ARGUMENT...
names() {
	tap_run urbus "${@:3}"
	tap_like "$1" "$stderr" "two devices seem to share the address $2:"
	tap_is "$1, and blames nothing else" "$(grep -c 'speed\|bias\|suggest' <<<"$stderr")" 0
}

# does_not_name NAME ARGUMENT...
does_not_name() {
	tap_run urbus "${@:2}"
	tap_is "$1" "$status $(grep -c 'seem to share' <<<"$stderr")" '1 0'
}

names 'a function names two sensors' 0x1c27 cpxb cpxb0 get-bay-state 0x1c27
names 'or two signs' 5 cpxb cpxb0 number 5 42
names 'a raw frame names them' 0x1c27 xfer cpxb0 1c27:10
names 'a map names them' 0x1c27 cpxb cpxb0 map --once 0x1c26-0x1c28
names 'a scan names them' 0x1c27 cpxb cpxb0 scan 0x1c10-0x1c2f
tap_is 'it fails, and lists their neighbours' "$status $(grep -c SP3 <<<"$stdout")" '1 2'

row 1c2605 1c262b16+ 9000
names 'a second device that answers after the first is named' 0x1c26 cpxb cpxb0 scan 0x1c26

clear_rows
row 1d0005 00
does_not_name 'missing bias is not two devices' cpxb cpxb0 get-bay-state 0x1d00
for address in 1d00 1d01 1d02 1d03; do
	row ${address}05 5a5a5a5a5a
done
does_not_name 'nor is a port that garbles every request' cpxb cpxb0 scan 0x1d00-0x1d03
clear_rows
echo 10000 >/sys/class/rs485_sim/wire0/noise_interval_us
does_not_name 'nor is noise' cpxb cpxb0 get-bay-state 0x1d00

tap_done
