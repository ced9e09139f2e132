# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034,SC2154
# Runs urbus-attach by hand, as on a system without systemd and udev.
. selftests/command/common.sh

mkdir -p /etc/urbus/ports
log=$tap_tmp/attach.log

# write_port LINE...
write_port() {
	printf '%s\n' "$@" >/etc/urbus/ports/test.conf
}

logged() {
	grep -Eq "$1" "$log"
}

has_settled() {
	logged ' is on | is /dev/| is away' || [[ ! -d /proc/$attacher ]]
}

# start_port LINE...: sets attacher, and bus if there is one
start_port() {
	write_port "$@"
	: >"$log"
	urbus-attach run test 2>>"$log" &
	attacher=$!
	tap_await has_settled || tap_bail "urbus-attach hangs: $(<"$log")"
	bus=$(ls /sys/class/urbus)
}

stop_port() {
	kill "$attacher"
	wait "$attacher"
}

# setting FILE...
setting() {
	(cd "/sys/class/urbus/$bus" && cat "$@") | xargs
}

# refused NAME REGEX LINE...
refused() {
	write_port "${@:3}"
	tap_run timeout 60 urbus-attach run test
	tap_like "$1" "$status $stderr" "^78 .*test.conf:$2"
}

# rs485 TTY [FLAGS BEFORE AFTER]: prints the port's RS-485 mode, after setting it if one is given
rs485() {
	"$BUILD/selftests/system/rs485" "$@"
}
