#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
# A port's file, as installers write it.
# shellcheck disable=SC2154
. selftests/lib/tap.sh

file=$tap_tmp/port.conf
least='tty = /dev/ttyS1\nprotocol = modbus\n'

# check TEXT, with backslash escapes
check() {
	printf '%b' "$1" >"$file"
	tap_run urbus-attach check "$file"
}

# refused NAME TEXT REGEX
refused() {
	check "$2"
	tap_like "$1" "$status $stdout$stderr" "^1 urbus-attach: $file$3"
}

check "$least"
defaults=$stdout
tap_is 'the defaults' "$(xargs <<<"${stdout// = /=}")" "tty=/dev/ttyS1 protocol=modbus baud=19200 \
parity=none stop_bits=1 direction=keep rts_before_ms=keep rts_after_ms=keep termination=keep \
low_latency=yes"

every='tty = /dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0-port0
protocol = cpxb
baud = 4800
parity = odd
stop_bits = 2
direction = rts-inverted
rts_before_ms = 1
rts_after_ms = 100
termination = on
low_latency = no
reopen_after_s = 30
echo = on
listen_only = yes
silence_us = 4000
slack_us = 1000000
timeout_us = 60000000
turnaround_us = 5
guard_us = 6'
check "$every"
tap_is 'every key' "$stdout" "$every"

check '\xef\xbb\xbf; note\r\n  TTY="/dev/ttyS1" # left\r\n\tProtocol : MODBUS\r\nLow-Latency=true'
tap_is 'a mark, CRLF, quotes, comments, indents and capitals' "$stdout" "$defaults"
printf '%b' "$least" | iconv -t UTF-16 >"$file"
tap_is 'UTF-16' "$(urbus-attach check "$file")" "$defaults"
check "${least}baud = 09600"
tap_like 'a leading zero is not octal' "$stdout" 'baud = 9600'

check "${defaults}"
tap_is 'what check prints is a good file' "$stdout$stderr" "$defaults"

for delay in 'cpxb 19200 3 3.0' 'modbus 19200 2 1.8' 'modbus 115200 2 1.8' 'modbus 9600 4 3.6'; do
	read -r protocol baud after soonest <<<"$delay"
	port="tty = /dev/ttyS1\nprotocol = $protocol\nbaud = $baud\ndirection = rts\nrts_after_ms ="
	check "$port $after"
	tap_like "$protocol at $baud with rts_after_ms = $after" "$status $stderr" \
		"^0 .*:5: warning: .* for $after ms .* after $soonest ms, and that reply is lost"
	check "$port $((after - 1))"
	tap_is 'and with one less' "$status $stderr" '0 '
done

for converter in tcp://192.0.2.7:10001 'UDP://[2001:db8::7]:10001' tcp://gate-1.example.org:4001; do
	check "tty = $converter\nprotocol = cpxb"
	tap_is "$converter has timeouts for a network" "$(grep '^tty\|_us' <<<"$stdout" | xargs)" \
		"tty = $converter slack_us = 100000 timeout_us = 600000"
done
check 'tty = tcp://gate:4001\nprotocol = modbus\ntimeout_us = 3000000'
tap_like 'unless it has its own' "$stdout" 'timeout_us = 3000000'
for converter in tcp://192.0.2.7 tcp://:1 tcp://a:0 tcp://a:65536 tcp://2001:db8::7:1 udp://a/b:1; do
	refused "tty = $converter" "tty = $converter\nprotocol = cpxb" ':1: .*write a host and a port'
done
refused 'another scheme' 'tty = telnet://a:23\nprotocol = cpxb' ':1: .*tcp://HOST:PORT'
refused 'direction control for a converter' 'tty = tcp://a:1\nprotocol = cpxb\ndirection = rts' \
	':3: direction does not apply to a converter'

# warned NAME TEXT REGEX
warned() {
	check "$2"
	tap_like "$1" "$status $stderr" "^0 urbus-attach: $file$3"
}

for slip in '960 9600' '1920 19200' '96000 9600' '11520 115200' '19000 19200' '1152000 115200'; do
	warned "baud = ${slip% *}" "${least}baud = ${slip% *}" ":3: warning: .*you mean ${slip#* }\?"
done
for baud in 1200 14400 28800 115200 250000 921600; do
	check "${least}baud = $baud"
	tap_is "baud = $baud is usual" "$status $stderr" '0 '
done
for key in timeout_us turnaround_us guard_us; do
	warned "$key = 500" "$least$key = 500" ':3: warning: .*0.5 ms; did you mean 500000\?'
done
warned 'a speed after the tty' 'protocol = cpxb\ntty = /dev/ttyS1 9600' \
	":2: warning: .*did you mean 'tty = /dev/ttyS1'"

# verdict TEXT: the JSON of a check, with its keys in order
verdict() {
	printf '%b' "$1" >"$file"
	tap_run urbus-attach --json check "$file"
	stdout=$(/usr/bin/python3 -m json.tool --sort-keys --compact <<<"$stdout")
}

verdict "${least}baud = '960'"
tap_like 'JSON of a good file' "$status $stdout" \
	'^0 \{"errors":\[\],.*"good":true,"settings":\{"baud":960,.*"warnings":\[\{.*"line":3,'
verdict "${least}parity = mark"
tap_like 'JSON of a bad file' "$status $stdout" \
	'^1 \{"errors":\[\{.*"line":3,"message":"parity cannot be.*"good":false,"settings":null'

refused 'an empty file' '' ": names no port; add .*names no protocol; add"
refused 'an unknown key' "${least}speed = 9600" ":3: unknown key 'speed'; there are: .*baud"
refused 'a repeated key' "${least}tty = /dev/ttyS2" ':3: tty is already set on line 1'
refused 'a Windows port' 'tty = COM3\nprotocol = cpxb' ':1: .*write a whole path'
refused 'a wrong choice' "${least}parity = mark" ':3: .*one of: none, even, odd'
for value in 19.200 19,200 '19200 8N1' 9k6 '' -1 49 4000001 4294986496; do
	refused "baud = $value" "${least}baud = $value" ':3: baud cannot be .* from 50 to 4000000'
done
refused 'a time with a unit' "${least}timeout_us = 500ms" ':3: .*in digits alone'
refused 'a delay with no direction control' "${least}rts_after_ms = 2" ":3: .*needs 'direction = rts'"
refused 'a section' "[port]\n$least" ':1: .*no sections'
refused 'a line with no =' "${least}baud 9600" ":3: expected 'key = value'"
refused 'a long line' "$least#$(printf '%04094d' 0)" ':3: longer than 4094 bytes'
refused 'a large file' "$(printf '%065537d' 0)" ': larger than 64 KiB'
refused 'many errors' "$least$(printf 'x\\n%.0s' {1..55})" ':3: .*and 5 more errors$'
check "${least}parity = \033[2J"
tap_is 'an escape in a value does not reach the terminal' "$(grep -c $'\033' <<<"$stderr")" 0

for name in 'car park' ../x by-id .hidden "$(printf '%064d' 0)"; do
	tap_run urbus-attach run "$name"
	tap_like "the name '$name'" "$status $stderr" "^78 .*rename the file"
done
tap_done
