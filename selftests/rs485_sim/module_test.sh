#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Loading and unloading, and everything at once on two CPUs.
# selftest: real-clock timeout=400
# selftest-allow-log: rs485_sim: wires must be 1 to 256, and ports 1 to 26
. selftests/lib/tap.sh

wire=/sys/class/rs485_sim/wire0

count_ports() {
	find /dev -maxdepth 1 -name 'ttyRS*' | wc -l
}

refused() {
	! "$@" 2>/dev/null
}

# repeat COMMAND...: in the background for four seconds, whatever comes of it
repeat() {
	local end=$((SECONDS + 4))

	while ((SECONDS < end)); do
		"$@"
	done >/dev/null 2>&1 &
}

talk() {
	printf '%064d' "$RANDOM" >"/dev/$1"
	read -r -t 0.02 <"/dev/$1"
}

meddle() {
	local port=/sys/class/tty/$1

	echo $((RANDOM % 2)) >"$port/echo"
	echo $((RANDOM % 64 + 1)) >"$port/rx_trigger"
	echo $((RANDOM % 2 * 3000)) >"$port/rx_batch_us"
	echo $((RANDOM % 4 == 0)) >"$port/tx_stall"
	echo '01 02 100' >"$wire/responder/add"
	echo 01 >"$wire/inject"
	echo 1 >"$wire/responder/clear"
	((RANDOM % 8)) || echo 1 >"$port/hangup"
	sleep 0.01
}

reopen() {
	: <"/dev/$1"
}

hang_up() {
	echo 1 >"/sys/class/tty/$1/hangup"
}

# passes FROM TO: a line written to one port is read from the other
passes() {
	local line

	{ echo hello >"/dev/$1" && read -r -t 10 line; } <"/dev/$2" && [[ $line == hello ]]
}

tap_is 'there are 4 wires of 4 ports' "$(count_ports)" 16

echo 2000 >"$wire/noise_interval_us"
for port in ttyRS0a ttyRS0b; do
	repeat talk $port
	repeat meddle $port
done
wait
tap_ok 'the ports fought for the wire' \
	test "$(</sys/class/tty/ttyRS0a/statistics/collisions)" -gt 0

repeat reopen ttyRS2a
repeat hang_up ttyRS2a
repeat hang_up ttyRS2a
wait
tap_ok 'a port works after hangups that raced its last close' passes ttyRS2b ttyRS2a

exec 3<>/dev/ttyRS0c
tap_ok 'an open port keeps the module loaded' refused rmmod rs485_sim
exec 3>&-

echo '01 02 30000000' >/sys/class/rs485_sim/wire1/responder/add
echo 01 >/sys/class/rs485_sim/wire1/inject
printf '%01000d' 0 >"$wire/inject"
tap_ok 'it unloads with a reply waiting and bytes in flight' tap_await rmmod rs485_sim
tap_is 'no port is left' "$(count_ports)" 0

for parameter in wires=0 wires=257 ports=0 ports=27; do
	tap_ok "$parameter is refused" refused modprobe rs485_sim $parameter
done

modprobe rs485_sim wires=64 ports=2
tap_is '64 wires of 2 ports' "$(count_ports)" 128
tap_ok 'the last wire carries bytes' passes ttyRS63a ttyRS63b
tap_await rmmod rs485_sim

modprobe rs485_sim wires=1 ports=26
tap_ok 'the letters reach z' test -c /dev/ttyRS0z
tap_done
