#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
# What the commands say of odd devices and ports, and a real server that stalls.
# shellcheck disable=SC2154
. selftests/command/common.sh

attach modbus0 ttyRS0a
echo off >/sys/class/urbus/modbus0/echo
modbus() {
	urbus modbus modbus0 "$@"
}

respond 0 0106000a0000a9c8 0106000a00016808
respond 0 0106000a006a29e7 0106000a0064a823
respond 0 010610630005bd17 010610630001bcd4
respond 0 01031063000170d4 01030200017984
expect 'a write of 0 that is answered with 1' 1 '' 'did not take the value.* holds 1 \(0x0001\)' \
	modbus write 1 holding 10 0
expect 'a write that the device limits' 1 '' '^[^;]*holds 100 \(0x0064\); check the range[^;]*$' \
	modbus write 1 holding 10 106
expect "a count at a TTIM's address" 1 '' "holds 1 .*'urbus ttim'" modbus write 1 holding 0x1063 5
tap_like 'the value is in the JSON' "$(urbus xfer --json modbus0 01:06000a006a 2>/dev/null)" \
	'"status":"invalid".*"detail":"other-value","detail_value":100'

respond 0 ff030000000191d4 05030200070846
expect 'a reply from another address' 1 '' 'came from another address, 5 \(0x05\)' \
	modbus read 255 holding 0
respond 0 010300000002c40b 010304000b0200918a
expect 'swapped CRC bytes' 1 checksum '^[^;]*two CRC bytes are swapped;[^;]*;[^;]*firmware$' \
	urbus xfer modbus0 01:0300000002

respond 0 0106000100051809 018606c262
before=$(sent ttyRS0a frames)
expect 'a device that stays busy' 1 '' 'device busy' modbus write 1 holding 1 5
tap_is 'was asked three times' $(($(sent ttyRS0a frames) - before)) 3
detach modbus0

echo 1 | tee /sys/class/tty/ttyRS1a/{usb_serial,tx_stall} >/dev/null
attach modbus0 ttyRS1a
expect 'a write that a USB port holds' 1 '' 'may still be sent' modbus write 1 holding 1 5
detach modbus0

# While it is stopped, the requests wait in its tty.
coproc server { exec "$BUILD/selftests/peers/libmodbus_server" /dev/ttyRS2b; }
read -r _ <&"${server[0]}"
attach modbus0 ttyRS2a
frames=() right=()
for ((i = 0; i < 40; i++)); do
	frames+=("$(printf '01:03%04x0002' $((2 * i)))")
	right+=("$(printf 'ok 01:0304%04x%04x' $((0x1000 + 2 * i)) $((0x1001 + 2 * i)))")
done
kill -STOP "$server_PID"
(sleep 2.5; kill -CONT "$server_PID") &
tap_run urbus xfer modbus0 "${frames[@]}"
tap_is 'after a stall of libmodbus, each read has its own value' "$stdout" \
	"$(printf '%s\n' timeout "${right[@]:1}")"
tap_done
