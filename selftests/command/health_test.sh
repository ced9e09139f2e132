#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# A bus's health, the command's advice and the daemon's problems follow the last minutes.
. selftests/command/common.sh

wire=/sys/class/rs485_sim/wire0
request=010300000002c40b
reply=010304000000013bf3

health() {
	urbus list modbus0 | awk 'NR == 2 { print $5 }'
}

# ask TIMES
ask() {
	yes 01:0300000002 | head -n "$1" | urbus xfer --timeout 50 modbus0 &>/dev/null
}

# answer REPLY [MICROSECONDS]; with no operand, the wire is as good as cut
answer() {
	echo 1 >$wire/responder/clear
	(($# == 0)) || echo "$request $1 ${2-4000}" >$wire/responder/add
}

attach modbus0 ttyRS0a
answer $reply
ask 100
tap_is 'a good bus' "$(health)" ok
answer
sleep 60
tap_is 'a minute later it is remembered' "$(</sys/class/urbus/modbus0/recent/replies)" 100
sleep 31
tap_is 'and after 90 s no longer' "$(health) $(</sys/class/urbus/modbus0/recent/replies)" 'idle 0'
ask 2
tap_is 'a bus that was good, and is cut' "$(health)" silent
tap_is 'the totals keep all' "$(</sys/class/urbus/modbus0/statistics/replies)" 100

answer $reply
ask 10
tap_is 'mended a moment ago' "$(health)" degraded
sleep 91
ask 10
tap_is 'old faults do not count' "$(health)" ok

answer 00
ask 10
answer $reply 80000
tap_run urbus xfer --timeout 50 modbus0 01:0300000002 01:0300000002
tap_like 'late replies are named, just after missing bias' "$stderr" 'replies that come too late'
tap_is 'and the earlier fault is not' "$(grep -c bias <<<"$stderr")" 0

# The daemon, with a meter that it reads every 10 s
answer $reply
sleep 130
printf '%s\n' '[daemon]' 'state = state' 'socket = control' '[bus plant]' 'tty = /dev/ttyRS0a' \
	'[modbus main]' 'bus = plant' 'id = 1' 'point = energy holding 0 type=u32' >"$tap_tmp/site.conf"
urbusd -c "$tap_tmp/site.conf" 2>/dev/null &
daemon=$!
site=(urbus -s "$tap_tmp/control")
tap_await "${site[@]}" status --problems &>/dev/null || tap_bail 'the meter was never read'

tap_is 'a trace of a meter' "$("${site[@]}" trace -c 3 modbus main 2>/dev/null | cut -d ' ' -f 2- |
	xargs)" "link: watching the wire #1 out $request #1 in $reply"
answer 010304000000013b00
tap_like 'and of a bad checksum' "$("${site[@]}" trace -c 3 bus plant 2>/dev/null)" \
	'refused 010304000000013b00: .*checksum'

answer
sleep 120
tap_run "${site[@]}" status --problems buses
tap_like 'a bus that has been cut for two minutes is a problem' "$status $stdout" \
	'^1 .*buses +plant +no device has answered'
answer $reply
sleep 130
expect 'and is none when it has been back for as long' 0 '' '' "${site[@]}" status --problems
kill $daemon
wait $daemon
tap_done
