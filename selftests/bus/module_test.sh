#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The disciplines as modules: autoloading, their numbers, and unloading.
# selftest-allow-log: urbus: n_modbus: (ldisc must be|another protocol has ldisc)
. selftests/lib/tap.sh

refused() {
	! "$@" 2>/dev/null
}

# attach NUMBER: --debug keeps ldattach in the foreground, where its process ID is known.
attach() {
	ldattach --debug "$1" /dev/ttyRS0a 2>/dev/null &
	holder=$!
}

detach() {
	kill "$holder"
	wait "$holder"
} 2>/dev/null

number_of() {
	awk -v name="$1" '$1 == name { print $2 }' /proc/tty/ldiscs
}

tap_ok 'all three modules unload' rmmod n_cpxb n_modbus urbus

for pair in cpxb:8 modbus:12; do
	name=${pair%:*} number=${pair#*:}

	attach "$number"
	tap_ok "ldattach $number loads n_$name" tap_await test -c "/dev/${name}0"
	tap_is "n_$name is listed" "$(number_of "n_$name")" "$number"
	tap_ok "an attached port keeps n_$name loaded" refused rmmod "n_$name"

	exec 3<>"/dev/${name}0"
	detach
	tap_ok 'the node goes with ldattach' tap_await test ! -e "/dev/${name}0"
	tap_ok "an open file keeps n_$name loaded" refused rmmod "n_$name"
	exec 3>&-
	tap_ok "n_$name unloads once the file is closed" tap_await rmmod "n_$name"
done

modprobe n_cpxb
for number in -1 0 8 27 31; do
	tap_ok "ldisc=$number is refused" refused modprobe n_modbus ldisc=$number
done
tap_is 'n_cpxb still has its number' "$(number_of n_cpxb)" 8

tap_ok 'ldisc=29 is taken' modprobe n_modbus ldisc=29
tap_is 'n_modbus has only that number' "$(number_of n_modbus)" 29
attach 29
tap_ok 'ldattach 29 makes the node' tap_await test -c /dev/modbus0
detach
tap_done
