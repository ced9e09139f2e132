#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Other projects' masters against slaves built on liburbus.
. selftests/command/common.sh

helpers=$BUILD/selftests/roles
port=/sys/class/tty/ttyRS0a
mbpoll=(mbpoll -m rtu -b 19200 -P none -0 -1 -o 0.2)

# registers OPTION...: the values that mbpoll reads
registers() {
	"${mbpoll[@]}" "$@" /dev/ttyRS0b | sed -n 's/^\[[0-9]*\]:\s*//p' | paste -sd' '
}

# serve ECHO RX_TRIGGER RX_BATCH_US: fresh slaves behind such a port
serve() {
	echo "$1" >$port/echo
	echo "$2" >$port/rx_trigger
	echo "$3" >$port/rx_batch_us
	attach modbus0 ttyRS0a
	start "$helpers/register_slave" modbus0
	tap_await has_lines "$out" 1 || tap_bail 'the slave did not start'
}

serve 0 1 0
tap_is 'mbpoll reads three slaves' "$(registers -a 1:3 -r 7 -c 2)" '1007 1008 2007 2008 3007 3008'
tap_ok 'mbpoll writes one register' "${mbpoll[@]}" -a 2 -r 1 /dev/ttyRS0b 11
tap_ok 'mbpoll writes several' "${mbpoll[@]}" -a 2 -r 2 /dev/ttyRS0b 22 33
tap_is 'only that slave has them' "$(registers -a 1,2 -r 0 -c 5)" \
	'1000 1001 1002 1003 1004 2000 11 22 33 2004'
tap_run "${mbpoll[@]}" -a 1 -r 200 /dev/ttyRS0b
tap_like 'mbpoll understands an exception' "$stderr" 'Illegal data address'
tap_run "${mbpoll[@]}" -a 4 /dev/ttyRS0b
tap_like 'another address gets no reply' "$stderr" 'timed out'
detach modbus0
finish

while read -r name settings; do
	# shellcheck disable=SC2086
	serve $settings
	tap_ok "libmodbus writes and reads: $name" "$helpers/libmodbus_client" /dev/ttyRS0b
	detach modbus0
	finish
	tap_like "the slave served until the detach: $name" "$stderr" 'No such device$'
done <<-EOF
	plain 0 1 0
	fifo-with-echo 1 8 0
	usb 0 1 16000
	usb-with-echo 1 1 16000
EOF

tap_ok 'no reply came before t3.5' test "$(sent ttyRS0a min_silence_ns)" -ge 1822916
tap_is 'none collided' "$(sent ttyRS0a collisions)" 0
tap_done
