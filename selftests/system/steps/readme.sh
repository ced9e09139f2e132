# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# The README's commands after the one that installs, with a simulated sensor on the other adapter.

await test -c /dev/ttyUSB0 -a -c /dev/ttyUSB1 || tap_bail 'no adapters'
mkdir -p /etc/urbus/ports
write_port cable 'tty = /dev/ttyUSB1' 'protocol = cpxb'
echo 'OPTIONS=cpxb /dev/urbus/cable sp3:0x0007' >/etc/urbus/sim-cable.env
systemctl start urbus-attach@cable
systemctl start urbus-sim@cable
await shows ready logged urbus-sim@cable || tap_bail 'the simulator did not start'

commands=$(sed -n '/^make deb /,/^$/{/^sudo\|^printf/p}' README.md)
# The scan need not end. An emulated simulator may be slow, and cannot answer once it has moved on.
commands=$(sed -E 's/urbus cpxb [^#]*/timeout 120 & --timeout 100 /' <<<"$commands")
tap_like "the README's commands find the sensor" "$(as installer "set -e; $commands" 2>&1)" \
	'0x0007 +SP3'

systemctl stop urbus-sim@cable urbus-attach@{cable,car-park}
rm /etc/urbus/sim-cable.env /etc/urbus/ports/{cable,car-park}.conf
