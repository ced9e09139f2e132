#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# shellcheck disable=SC2154
. selftests/command/common.sh
attach_both

is_reading() {
	[[ $(<"/proc/$started/comm") == read_frames && $(<"/proc/$started/status") == *sleeping* ]] &&
		readlink "/proc/$started"/fd/* | grep -qx /dev/cpxb0
}

start read_frames /dev/cpxb0
tap_await is_reading || tap_bail 'read_frames did not start'
urbus xfer cpxb0 1c27:10 >/dev/null
detach cpxb0
finish
judge 'read_frames prints both directions' 1 'request address 1c27 function 10 data:
reply address 1c27 function 10 data: 01' 'No such device'

attach cpxb0 ttyRS1a
start watch_value cpxb0 1c27:10
tap_await has_lines "$out" 2
respond 1 1c271053 1c2700bc
tap_await has_lines "$out" 3
sleep 1
detach cpxb0
finish
tap_is 'watch_value prints only changes' "$(grep -v ^event "$out")" $'ok 1c27:01\nok 1c27:00'
tap_like 'and events' "$stdout" 'event cpxb0 device-up'
tap_like 'and ends with the bus' "$status $stderr" '^1 .*No such device'

start listen_events
tap_await has_lines "$out" 1
attach modbus1 ttyRS2a
attach modbus2 ttyRS2b
modbus_slave modbus2 7 2>/dev/null &
slave=$!
tap_await modbus_master modbus1 7 0 &>/dev/null
expect 'modbus_master reads from modbus_slave' 0 4660 '^$' modbus_master modbus1 7 0x1234
expect 'and says why it cannot' 1 '' 'no reply' modbus_master modbus1 8 0
expect 'modbus_slave refuses other functions' 1 'exception 07:8401' '' urbus xfer modbus1 07:0400000001
python=(/usr/bin/python3 userspace/examples/read_register.py /dev/modbus1)
expect 'read_register.py needs only the node' 0 4660 '^$' "${python[@]}" 7 0x1234
expect 'and gives no value without a reply' 1 '' 'failed with status' "${python[@]}" 9 0
kill $slave "$started"
finish
tap_like 'listen_events' "$stdout" 'modbus1 bus-added.*modbus1 device-up'
tap_done
