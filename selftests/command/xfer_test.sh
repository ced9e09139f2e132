#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: timeout=400
# Exchanges that work, against replies given as literal bytes.
# shellcheck disable=SC2154
. selftests/command/common.sh
attach_both

read2=01:0300000002 answer2='ok 01:030400000001'

expect 'a write before echo is known is unconfirmed' 0 'ok 01:0600010005' \
	'warning: unconfirmed.*/sys/class/urbus/modbus0/echo' urbus xfer modbus0 01:0600010005
tap_like 'JSON says so too' "$(urbus xfer --json modbus0 01:0600010005 2>/dev/null)" \
	'^\{"status":"ok",.*"unconfirmed":true\}$'

expect 'the Modbus example' 1 "$answer2"$'\nexception 01:8302\ntimeout\nsent' \
	'frame 2 .*exception 02 \(illegal data address\).*frame 3 \(09:0300000001\): no reply' \
	urbus xfer /dev/modbus0 01:0300000002 01:03ffff0001 09:0300000001 00:0600010005
expect 'after a read, a write is confirmed' 0 'ok 01:0600010005' '^$' \
	urbus xfer modbus0 01:0600010005

expect '1C 27 10 53 brings 1C 27 01 BB' 0 'ok 1c27:01' '^$' urbus xfer /dev/cpxb0 1c27:10
tap_is 'and nothing else was sent' "$(sent ttyRS1a bytes)" 4
expect 'the CPXB example' 0 $'ok 1c27:01\nok 05:' '^$' \
	urbus xfer /dev/cpxb0 1c27:10 05:400430343537

expect 'a broadcast is a success' 0 sent '^$' urbus xfer modbus0 00:0600010005
ln -s /dev/modbus0 /dev/meters
expect 'a link to the node' 0 "$answer2" '^$' urbus xfer meters $read2
expect 'a closed input is not mistaken for the bus' 1 '' 'cannot read standard input' \
	sh -c 'urbus xfer modbus0 <&-'

json() {
	urbus "$@" 2>/dev/null | sed -E 's/"latency_us":[1-9][0-9]*/"latency_us":1/'
}
tap_is 'JSON before the subcommand' "$(json --json xfer cpxb0 1c27:10)" \
	'{"status":"ok","request":"1c27:10","address":7207,"wide":true,"function":16,'`
	`'"reply":"1c27:01","data":"01","latency_us":1,"attempts":1,"unconfirmed":false}'
tap_is 'JSON after it' "$(json xfer modbus0 01:03ffff0001 09:0300000001 --json)" \
	'{"status":"exception","request":"01:03ffff0001","address":1,"wide":false,"function":3,'`
	`'"reply":"01:8302","data":"02","exception":2,"exception_name":"illegal data address",'`
	`'"latency_us":1,"attempts":1,"unconfirmed":false}'$'\n'`
	`'{"status":"timeout","request":"09:0300000001","address":9,"wide":false,"function":3,'`
	`'"attempts":1,"unconfirmed":false}'

# feed FORMAT: sends what printf makes of it
feed() {
	# shellcheck disable=SC2059
	printf "$1" | urbus xfer modbus0
}
expect 'input with a BOM, CRLF, blanks, comments and spaces' 1 \
	"$answer2"$'\nexception 01:8302\n'"$answer2" '^urbus: line 5 [^'$'\n'']*$' \
	feed '\xef\xbb\xbf01:0300000002\r\n\r\n# meters\r\n \t\r\n01: 03 FF FF 00 01 # bad\r\n'$read2
expect 'input with bare CRs' 0 "$answer2"$'\n'"$answer2" '^$' feed "$read2\r$read2\r"
expect 'empty input' 0 '' '^$' feed ''
expect 'a bad line stops it' 2 "$answer2" 'line 3, column 6: not a hex digit.*stopped at line 3' \
	feed "$read2\r\n\r\n01:03x\r\n$read2\r\n"
expect 'UTF-16 is named' 2 '' 'line 1: .*UTF-16.*UTF-8' feed '\xff\xfe0\x001\x00'
expect 'a line has a limit' 2 '' 'line 1: longer than 4096' feed '%5000s\n'

coproc talker { urbus xfer modbus0; }
echo $read2 >&"${talker[1]}"
read -r -t 30 line <&"${talker[0]}"
tap_is 'each line is answered at once' "$line" "$answer2"
kill "$talker_PID"

# frames_for ARGUMENT...: how often the Modbus port transmits
frames_for() {
	echo 1 >/sys/class/tty/ttyRS0a/reset
	tap_run urbus xfer modbus0 "$@"
	frames=$(sent ttyRS0a frames)
}
frames_for --timeout 50 --retries 2 0a:0300000001
tap_is 'a read is retried' "$frames $stdout" '3 timeout'
frames_for --timeout 50 --retries 2 0b:0600010005
tap_like 'a write is not' "$frames $stderr" '^1 .*not retried.*--repeatable'
frames_for --timeout 50 --retries 2 --repeatable 0c:0600010005
tap_is 'unless it is repeatable' "$frames" 3
frames_for --gap 250.5 $read2 $read2
tap_ok 'the gap is kept' test "$(sent ttyRS0a min_silence_ns)" -ge 250500000

echo '0203000000018439 0203020007bd86 1500000' >/sys/class/rs485_sim/wire0/responder/add
expect 'a longer timeout waits for a slow device' 0 'ok 02:03020007' '^$' \
	urbus xfer --timeout 2000 modbus0 02:0300000001
respond 1 05fe03 05aa50
expect 'a raw request may be any function' 0 'ok 05:aa' '^$' urbus xfer --raw cpxb0 05:fe
tap_done
