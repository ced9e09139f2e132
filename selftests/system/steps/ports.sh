# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# Real drivers: two FTDI adapters on one cable, a 16550 and a pty.

near=usb-QEMU_QEMU_USB_SERIAL_NEAR-if00-port0 far=usb-QEMU_QEMU_USB_SERIAL_FAR-if00-port0

tty_of() {
	basename "$(realpath "/dev/serial/by-id/$1")"
}

# setting PORT FILE
setting() {
	cat "/sys/class/urbus/$(basename "$(realpath "/dev/urbus/$1")")/$2"
}

check_near_adapter() {
	local tty

	eventually "$1: the daemon polls through it" 'U-1d00 .*occupied' urbus status bays
	tty=$(tty_of $near)
	tap_is "$1: the bus has its settings" \
		"$(for file in tty baud echo slack_us; do setting near $file; done | xargs)" \
		"$tty 19200 off 300000"
	tap_is "$1: the adapter has low latency" "$(<"/sys/class/tty/$tty/device/latency_timer")" 1
	tap_is "$1: four links lead to the node" \
		"$(realpath /dev/urbus/{near,by-id/$near,by-tty/"$tty",by-path/*} |
			grep -cx "$(realpath /dev/urbus/near)")" 4
}

await test -e /dev/serial/by-id/$near -a -e /dev/serial/by-id/$far || tap_bail 'no adapters'
near_tty=$(tty_of $near) far_tty=$(tty_of $far)
near_plug=$(realpath "/sys/class/tty/$near_tty/device/../..")/authorized
far_plug=$(realpath "/sys/class/tty/$far_tty/device/../..")/authorized

write_port near "tty = /dev/serial/by-id/$near" 'protocol = cpxb' 'echo = off' \
	'slack_us = 300000' 'timeout_us = 1000000'
write_port far "tty = /dev/serial/by-id/$far" 'protocol = cpxb' 'timeout_us = 1000000'
echo 'OPTIONS=cpxb --rate 0 --occupied 100 /dev/urbus/far sp3:0x1d00' >/etc/urbus/sim-far.env
printf '%s\n' '[bus near]' 'tty = /dev/urbus/near' '[bays U]' 'bus = near' 'zone = garage' \
	'addresses = 0x1d00' >>/etc/urbus/urbusd.conf

echo 0 >"$near_plug"
await test ! -e /dev/serial/by-id/$near
refused 'an absent adapter' near 'near.conf:1: .*plug its adapter in'
echo 1 >"$near_plug"
eventually 'plugging it in starts the unit' '^active$' property urbus-attach@near ActiveState
tap_ok 'the far end starts' systemctl start urbus-attach@far
tap_ok 'a unit that is ready has its node' test -c /dev/urbus/far
systemctl start urbus-sim@far
systemctl reload urbusd
check_near_adapter 'plugged in'

echo 0 | tee "$near_plug" >"$far_plug"
eventually 'unplugged: the unit waits' '^Waiting for' property urbus-attach@near StatusText
eventually 'unplugged: the bay is unknown' 'U-1d00 .*unknown' urbus status bays
tap_ok 'unplugged: the link is gone' await test ! -L /dev/urbus/near

# The first to return gets the lower number.
if [[ $near_tty < $far_tty ]]; then
	echo 1 >"$far_plug" && echo 1 >"$near_plug"
else
	echo 1 >"$near_plug" && echo 1 >"$far_plug"
fi
check_near_adapter replugged
tap_is 'the adapters have swapped their numbers' "$(tty_of $near)" "$far_tty"
tap_is 'the unit has not failed meanwhile' "$(property urbus-attach@near NRestarts)" 0
tap_is 'no ldattach is left over' \
	"$(wc -l <"/sys/fs/cgroup$(property urbus-attach@near ControlGroup)/cgroup.procs")" 2

write_port uart 'tty = /dev/ttyS1' 'protocol = modbus' 'baud = 9600' 'parity = even' \
	'stop_bits = 2' 'listen_only = yes' 'direction = off'
tap_ok 'a 16550 is attached' systemctl start urbus-attach@uart
tap_like 'with its speed and format' "$(stty -a -F /dev/ttyS1 | xargs)" \
	'speed 9600 .* parenb -parodd .* cs8 .* cstopb'
tap_is 'a trigger of one byte' "$(</sys/class/tty/ttyS1/rx_trig_bytes)" 1
tap_is 'ASYNC_LOW_LATENCY' "$(($(</sys/class/tty/ttyS1/flags) >> 13 & 1))" 1
tap_is 'and listening only' "$(setting uart listen_only)" 1

write_port twin 'tty = /dev/ttyS1' 'protocol = cpxb'
refused 'a second file for one port' twin 'twin.conf:1: /dev/ttyS1 is in use'
tap_is 'the first keeps its bus' "$(setting uart protocol)" modbus
write_port twin 'tty = /dev/ttyS2' 'protocol = cpxb' 'direction = rts'
refused 'direction control that the UART lacks' twin 'twin.conf:3: .*no RS-485 direction control'
write_port twin 'tty = /dev/ttyS2' 'protocol = cpxb' 'baud = 1000000'
refused 'a speed that it lacks' twin 'twin.conf:3: .*when asked for 1000000'
write_port twin 'tty = /dev/ttyS2' 'protocol = profibus'
refused 'a bad file' twin 'twin.conf:2: protocol cannot be'

exec {held}</dev/ttyS1
systemctl stop urbus-attach@uart
tap_is 'stopping detaches a port that another program has open' \
	"$(grep -lx ttyS1 /sys/class/urbus/*/tty)" ''
exec {held}<&-

# shellcheck disable=SC2016
sleep 60 | script -qc 'chgrp dialout $(tty); chmod 660 $(tty); ln -s $(tty) /run/converter
	exec sleep 60' /dev/null &>/dev/null &
await test -L /run/converter
write_port converter 'tty = /run/converter' 'protocol = modbus'
tap_ok 'a pty is attached' systemctl start urbus-attach@converter
tap_like 'and has its link' "$(setting converter tty)" '^pts/[0-9]+$'
systemctl stop urbus-attach@converter
kill $!

rm /etc/urbus/ports/{uart,twin,converter}.conf
systemctl reset-failed
