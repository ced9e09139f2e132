# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# A discipline number that another driver holds. The kernel's own SLIP has number 1.

holder_of() {
	awk -v number="$1" '$2 == number { print $1 }' /proc/tty/ldiscs
}

systemctl stop urbus-mbtcp@plant urbus-attach@plant
rmmod n_modbus
modprobe slip || tap_bail 'no SLIP'

echo 'options n_modbus ldisc=1' >/etc/modprobe.d/urbus.conf
refused 'a taken number' plant 'line discipline 1 is held by slip'
tap_is 'its driver keeps it' "$(holder_of 1)" slip
tap_ok 'and our module was not loaded' test ! -e /sys/module/n_modbus

rmmod slip
modprobe n_modbus && modprobe slip
refused 'a number that was taken after loading' plant 'took the number from n_modbus'
rmmod slip n_modbus

echo 'options n_modbus ldisc=29' >/etc/modprobe.d/urbus.conf
tap_ok 'a free number works' systemctl start urbus-attach@plant
tap_is 'and is the one in use' "$(holder_of 29):$(holder_of 12)" n_modbus:
tap_is 'for a bus that answers' "$(urbus xfer /dev/urbus/plant 01:0300000002)" 'ok 01:030400000001'
systemctl start urbus-mbtcp@plant
