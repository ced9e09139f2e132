#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
# shellcheck disable=SC2154
. selftests/command/common.sh

# listen COMMAND...
listen() {
	start "$@" --verbose
	tap_await grep -q listening "$err" || tap_bail "not listening: $(<"$err")"
}

# heard: as finish, with well-formed times taken out
heard() {
	local time='[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:]{8}\.[0-9]{3}Z'

	finish
	stdout=$(sed -E "s/^$time //; s/\"time\":\"$time\",\"monotonic_ns\":[0-9]+,//" "$out")
}

expect 'a timeout alone is a success' 0 '' '^$' urbus events --timeout 50
expect 'a timeout before the count is not' 1 '' 'only 0 of 2 events' urbus events -n 2 -t 50

listen urbus events --count 4 --timeout 30000
before=$EPOCHSECONDS
attach_both
urbus xfer cpxb0 1c27:10 >/dev/null
tap_ok 'lines come at once' tap_await has_lines "$out" 3
detach modbus0
heard
judge 'buses and devices' 0 'modbus0 bus-added tty=ttyRS0a baud=19200
cpxb0 bus-added tty=ttyRS1a baud=19200
cpxb0 device-up address=1c27 function=10 status=ok
modbus0 bus-removed tty=ttyRS0a baud=19200' '^urbus: listening$'
shown=$(date -d "$(head -c 24 "$out")" +%s)
tap_ok 'the time is the wall clock' test "$before" -le "$shown" -a "$shown" -le "$EPOCHSECONDS"

listen urbus events --json -n 2 -t 30000 /dev/modbus0
urbus xfer cpxb0 1c30:10 &>/dev/null
attach modbus0 ttyRS0a
urbus xfer modbus0 09:0300000001 &>/dev/null
heard
judge 'one bus, yet to come, as JSON' 0 \
	'{"event":"bus-added","bus":"modbus0","protocol":"modbus","tty":"ttyRS0a","baud":19200}
{"event":"error","bus":"modbus0","protocol":"modbus","status":"timeout",'`
	`'"address":9,"wide":false,"function":3}' 'modbus0 is not attached; waiting'

# poll_briefly NODE FRAME
poll_briefly() {
	timeout 0.5 watch_value "$@" >/dev/null
}

listen urbus events -n 1 -t 30000
poll_briefly cpxb0 1c27:10
heard
judge 'a value' 0 'cpxb0 value-changed request=1c27:10 status=ok reply=1c27:01' listening

urbus xfer modbus0 01:0300000002 >/dev/null
listen urbus events -j -n 1 -t 30000
poll_briefly modbus0 01:03ffff0001
heard
judge 'an exception as a value, in JSON' 0 \
	'{"event":"value-changed","bus":"modbus0","protocol":"modbus","status":"exception",'`
	`'"address":1,"wide":false,"function":3,"request":"01:03ffff0001","reply":"01:8302",'`
	`'"data":"02","exception":2,"exception_name":"illegal data address"}' listening

listen as_nobody events -n 1 -t 30000
poll_briefly cpxb0 1c27:10
detach cpxb0
heard
judge 'no values without privilege' 0 'cpxb0 bus-removed tty=ttyRS1a baud=19200' CAP_NET_ADMIN

detach modbus0
listen urbus events -t 30000
rmmod n_modbus n_cpxb urbus
heard
judge 'an unload ends it' 1 '' 'module was unloaded'
tap_done
