#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# After a failure, the command says what the bus's counters suggest.
. selftests/command/common.sh

wire=/sys/class/rs485_sim/wire0
request=010300000002c40b

# suggests NAME REGEX: on a fresh bus, once the wire has been set up
suggests() {
	tap_run urbus xfer --timeout 50 modbus0 01:0300000002
	tap_like "$1" "$status $stderr" "^1 .*modbus0: its counters suggest $2"
	detach modbus0
	echo 1 >$wire/responder/clear
	attach modbus0 ttyRS0a
}

attach modbus0 ttyRS0a
suggests 'a silent bus' 'a dead wire or the wrong speed'

echo 1 >/sys/class/tty/ttyRS0a/echo
suggests 'a port that hears only itself' 'that the port hears its own echo'
echo 0 >/sys/class/tty/ttyRS0a/echo

respond 0 $request 00
suggests 'a glitch for each request' 'missing bias'

respond 0 $request 010304000000013b00
suggests 'a bad checksum' 'interference, or two devices with one address'

echo 0203000000018439 >$wire/inject
sleep 0.2
suggests 'a request that is not ours' 'another master'

exec 3<>/dev/ttyRS0b
stty 9600 <&3
printf 'a reply at another speed' >&3
sleep 0.2
suggests 'bytes at another speed' 'the wrong speed'
exec 3>&-

respond 0 $request 010304000000013bf3
tap_run urbus xfer --timeout 50 modbus0 01:0300000002 09:0300000002
tap_is 'an absent device on a healthy bus blames no wire' "$(grep -c suggest <<<"$stderr")" 0
tap_done
