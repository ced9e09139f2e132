# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# What either way of removing leaves.

tap_is 'no service runs' "$(systemctl list-units --no-legend --state=active 'urbus*')" ''
tap_is 'no bus is attached' "$(ls /sys/class/urbus)" ''
tap_is 'no file of ours is left' \
	"$(find /usr/{bin,include,local,lib/{systemd,udev,modules,sysusers.d}} /etc/systemd \
		! -type d \( -name '*urbus*' -o -name 'n_cpxb*' \))" ''
tap_ok 'the store and the settings stay' \
	test -s /var/lib/urbus/urbus.db -a -s /etc/urbus/urbusd.conf -a -s /etc/urbus/ports/car-park.conf
