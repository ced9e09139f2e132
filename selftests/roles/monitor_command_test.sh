#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# urbus monitor: what it prints, when it stops, and --listen-only.
. selftests/roles/common.sh

setting=/sys/class/urbus/modbus0/listen_only

without_times() {
	stdout=$(cut -d' ' -f2- <<<"$stdout")
}

attach_both
monitor modbus0 --count 9
make_modbus_traffic
finish
tap_like 'a line starts with the time of day' "$stdout" "^$(date -u +%F)T[0-9:]{8}\.[0-9]{6}Z tx "
without_times
judge 'each kind of Modbus traffic is marked' 0 \
	'tx request ok        01:0300000002  read-holding-registers first=0 count=2
rx reply   ok        01:030400000001  read-holding-registers first=0 count=2 values=0,1
tx request ok        01:03ffff0001  read-holding-registers first=65535 count=1
rx reply   exception 01:8302  read-holding-registers first=65535 count=1: illegal data address
tx request ok        01:0600010005  write-register first=1 count=1 values=5
rx echo    ok        01:0600010005
rx reply   ok        01:0600010005  write-register first=1 count=1
rx stray   ok        02:030400000001  read-holding-registers
rx junk    checksum  010304000000023bf3' '^urbus: monitoring modbus0$'

monitor cpxb0 --count 5 --json
make_cpxb_traffic
finish
stdout=$(sed -E 's/^\{"time":"[^"]+Z","monotonic_ns":[0-9]+,"bus":"cpxb0",//' <<<"$stdout")
sensor='"status":"ok","address":7207,"wide":true,"function":16'
sign='"status":"ok","address":5,"wide":false,"function":64'
judge 'JSON has the fields and the bytes' 0 "$(
	cat <<-EOF
		"sequence":1,"direction":"tx","kind":"request",$sensor,"request":"1c27:10","function_name":"get-bay-state","values":{},"wire":"1c271053"}
		"sequence":2,"direction":"rx","kind":"reply",$sensor,"reply":"1c27:01","data":"01","function_name":"get-bay-state","values":{"state":"occupied"},"wire":"1c2701bb"}
		"sequence":3,"direction":"tx","kind":"request",$sign,"request":"05:400430343537","function_name":"show-digits","values":{"number":457},"wire":"0540043034353719"}
		"sequence":4,"direction":"rx","kind":"reply",$sign,"reply":"05:","data":"","function_name":"show-digits","values":{},"wire":"05"}
		"sequence":5,"direction":"rx","kind":"junk","status":"noise","wire":"a5c3e7"}
	EOF
)" monitoring

monitor modbus0 --count 256
overrun_monitor
finish
without_times
stdout=$(head -n 2 <<<"$stdout")
judge 'a loss is shown in its place, and fails' 1 \
	$'-- lost    4\ntx request ok        01:0300000002  read-holding-registers first=0 count=2' \
	'4 records were lost'

expect 'a timeout ends it' 0 '' '^$' urbus monitor --timeout 50 modbus0
expect 'a count that is not reached fails' 1 '' 'only 0 of 2' urbus monitor -t 50 -n 2 modbus0
expect 'a bus is needed' 2 '' 'give one bus' urbus monitor
expect 'JSON and a pcap cannot share a pipe' 2 '' 'give -w a file' urbus monitor -j -w - modbus0
expect 'a full disk is reported' 1 '' 'No space left' urbus monitor -l -w /dev/full modbus0
tap_is 'a failure restores the setting' "$(<$setting)" 0
echo earlier >/tmp/kept
expect 'an absent bus is reported' 1 '' 'no such bus' urbus monitor -w /tmp/kept modbus7
tap_is 'and costs no earlier capture' "$(</tmp/kept)" earlier

chmod 444 /dev/modbus0
expect 'read permission is enough' 0 '' '^$' as_nobody monitor -t 10 modbus0
expect '--listen-only needs root' 1 '' 'Permission denied; use sudo' \
	as_nobody monitor --listen-only -t 10 modbus0

attach modbus1 ttyRS0b
before=$(sent ttyRS0a frames)
monitor modbus0 --listen-only --count 2
urbus xfer modbus0 01:0300000002 &>/dev/null
urbus xfer modbus1 01:0300000002 >/dev/null
finish
without_times
judge 'another master is followed' 0 \
	'rx request ok        01:0300000002  read-holding-registers first=0 count=2
rx reply   ok        01:030400000001  read-holding-registers first=0 count=2 values=0,1' monitoring
tap_is 'nothing was sent, and the setting is back' "$(sent ttyRS0a frames) $(<$setting)" "$before 0"

for signal in INT TERM HUP PIPE; do
	monitor modbus0 --listen-only
	during=$(<$setting)
	kill -$signal "$started"
	finish 2>/dev/null
	tap_is "SIG$signal restores the setting" "$during $(<$setting) $(kill -l "$status")" \
		"1 0 $signal"
done

echo 1 >$setting
urbus monitor --listen-only --timeout 10 modbus0
tap_is 'a bus that was listen-only stays so' "$(<$setting)" 1
echo 0 >$setting

monitor modbus0 --listen-only
detach modbus0
finish
judge 'a detach ends it' 1 '' 'modbus0 was detached'
tap_done
