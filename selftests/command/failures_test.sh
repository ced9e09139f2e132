#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
# Every failure names its cause and its cure.
# shellcheck disable=SC2154
. selftests/command/common.sh

read2=01:0300000002

rmmod n_modbus n_cpxb urbus || tap_bail 'cannot unload the modules'
echo 'install urbus /bin/false' | install -D -m 644 /dev/stdin /run/modprobe.d/absent.conf
expect 'xfer without the module' 1 '' 'module is not loaded.*modprobe' urbus xfer modbus0 $read2
expect 'list without the module' 1 '' 'module is not loaded.*modprobe' urbus list
expect 'events without the module' 1 '' 'module is not loaded.*modprobe' urbus events -t 100
rm /run/modprobe.d/absent.conf
modprobe -a n_modbus n_cpxb

expect 'no bus at all' 1 '' 'no such bus.*no bus is attached.*ldattach 12 TTY.*ldattach 8 TTY' \
	urbus xfer /dev/modbus0 $read2
attach_both
expect 'no such bus' 1 '' '/dev/modbus7: no such bus.*the buses are: cpxb0, modbus0$' \
	urbus xfer modbus7 $read2
expect 'a node in the wrong place' 1 '' 'its node is not there; use /dev/modbus0' \
	urbus xfer /tmp/modbus0 $read2
expect 'the tty of a bus' 1 '' 'serial port, not a bus; use /dev/modbus0' \
	urbus xfer /dev/ttyRS0a $read2
expect 'a tty without a bus' 1 '' "serial port, not a bus.*'ldattach 12 /dev/ttyRS2a'" \
	urbus xfer ttyRS2a $read2
: >"$tap_tmp/file"
mkfifo "$tap_tmp/fifo"
for path in "$tap_tmp/file" "$tap_tmp/fifo" "$tap_tmp" /dev/null; do
	expect "${path##*/} is no bus" 1 '' 'is not a bus.*cpxb0, modbus0' urbus xfer "$path" $read2
done
tap_ok 'the file was left alone' test ! -s "$tap_tmp/file"

chmod 600 /dev/modbus0
expect 'no permission' 1 '' 'permission denied.*udev rule' as_nobody xfer modbus0 $read2
chown :dialout /dev/modbus0
chmod 660 /dev/modbus0
expect 'not in the group' 1 '' "join the group 'dialout'" as_nobody xfer modbus0 $read2
chmod 666 /dev/modbus0
expect "the node's permission is enough" 0 'ok 01:030400000001' '^$' as_nobody xfer modbus0 $read2

echo 1 | tee /sys/class/tty/ttyRS[01]a/reset >/dev/null
expect 'an unknown function' 2 '' 'frame 2 .*cpxb has no function fe .*--raw.*nothing was sent' \
	urbus xfer cpxb0 1c27:10 05:fe
expect 'a checksum left in' 2 '' 'no function 10 with 1 data byte;.*leave out its checksum' \
	urbus xfer cpxb0 1c27:1053
expect 'a wide Modbus address' 2 '' 'four address digits mean a CPXB sensor' \
	urbus xfer modbus0 $read2 0001:0300000002
expect 'too much data' 2 '' '253 bytes of data are too many for modbus' \
	urbus xfer modbus0 $read2 "01:41$(printf '%0506d' 0)"
expect 'a refused line' 2 '' 'line 1 \(01:03\): refused.*stopped at line 1' \
	urbus xfer modbus0 <<<$'01:03\n'$read2
tap_is 'none of those sent anything' "$(sent ttyRS0a bytes) $(sent ttyRS1a bytes)" '0 0'

respond 0 03030000000185e8 a55a3cc3
respond 0 040300000001845f 0403020007ffff
respond 0 06030000000185bd 070300000001846c
respond 1 1c281054 1c2802b9
expect timeout 1 timeout 'no reply.*address, power, wiring' urbus xfer modbus0 09:0300000001
expect noise 1 noise 'form no frame.*bias' urbus xfer modbus0 03:0300000001
expect checksum 1 checksum 'failed its checksum.*cable' urbus xfer modbus0 04:0300000001
expect invalid 1 invalid 'cannot answer this request.*manual' urbus xfer cpxb0 1c28:10
expect conflict 1 conflict 'another master.*stop that master' urbus xfer modbus0 06:0300000001

# await_request FRAME: starts an exchange that waits for long, and returns once it is sent
await_request() {
	echo 1 >/sys/class/tty/ttyRS0a/reset
	start urbus xfer --timeout 20000 modbus0 "$@"
	tap_await has_sent ttyRS0a $# || tap_bail 'nothing was sent'
	sleep 0.1
}

await_request 0a:0300000001
echo '!55 !aa !55' >/sys/class/rs485_sim/wire0/inject
finish
judge framing 1 framing 'framing, parity or overrun.*speed, parity'

echo 1 >/sys/class/rs485_sim/wire0/noise_interval_us
sleep 0.05
expect busy 1 busy 'never fell silent.*transmits without end' urbus xfer modbus0 0b:0300000001
echo 0 >/sys/class/rs485_sim/wire0/noise_interval_us

echo 1 >/sys/class/tty/ttyRS1a/tx_stall
expect stalled 1 stalled 'did not transmit.*flow control' urbus xfer cpxb0 1c29:10
echo 0 >/sys/class/tty/ttyRS1a/tx_stall

echo 1 >/sys/class/urbus/modbus0/listen_only
expect listen-only 1 $'listen-only\nlisten-only' 'write 0 .*/sys/class/urbus/modbus0/listen_only' \
	urbus xfer modbus0 $read2 $read2
for command in 'modbus modbus0 read 1 holding 0' 'modbus modbus0 scan' 'ttim modbus0 1 show'; do
	# shellcheck disable=SC2086
	expect "listen-only: $command" 1 '' 'listen-only.*write 0 .*/modbus0/listen_only' urbus $command
done
echo 0 >/sys/class/urbus/modbus0/listen_only

await_request $read2 0c:0300000001
detach modbus0
finish
judge 'detached midway' 1 'ok 01:030400000001' 'modbus0 was detached.*ldattach.*stopped at frame 2'
tap_done
