#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck disable=SC2016
# Whatever harms the guest's kernel must fail a test whose own cases all pass.
# selftest: host timeout=600
. selftests/tools/common.sh

good='printf "1..1\nok 1 a\n"'
kernel='kernel warning or crash'
warn='echo "<4>sample: trouble" >/dev/kmsg'

passes 'an announced warning' '' "$good; $warn"$'\n# selftest-allow-log: sample: trouble'
# The pauses outlast a look at the console, and then the grace after a complaint.
passes 'an announced warning that is slow to be written' real-clock "$good
	{ printf 'sample: trou'; sleep 3; echo ble; } >/dev/ttyS0; sleep 17
# selftest-allow-log: sample: trouble"
fails 'a kernel warning' "$kernel" '' "$good; $warn"
fails 'a warning, without waiting out the hang behind it' "$kernel" '' "$good; $warn; sleep inf"
fails 'a panic' "$kernel" '' "$good; echo c >/proc/sysrq-trigger"
fails 'a reset without a word' "$kernel" '' "$good; echo b >/proc/sysrq-trigger"
fails 'a taint' "$kernel" '' "$good; echo 512 >/proc/sys/kernel/tainted"
fails 'a hang' 'time limit' timeout=10 "$good; while :; do :; done"

vm=(tools/vm/run --kernel "${KERNELS##* }")
tap_run "${vm[@]}" --share "$samples" -- bash -c '
	echo "$2"
	cat /proc/sys/kernel/panic_on_warn >&2
	touch "$1/shared" "$BUILD/private"
	sleep 600 &
	exit 7' - "$samples" 'a  "b" $c'
tap_is 'arguments, output and status are relayed' "$status $stdout" '7 a  "b" $c'
tap_is 'a WARN would panic' "$stderr" 1
tap_ok 'only the shared folder is written' test -e "$samples/shared" -a ! -e "$BUILD/private"

tap_run "${vm[@]}" -- bash -c 'exec 3<>/dev/ttyS1; cut -d " " -f 7 /proc/$$/stat'
tap_is 'opening a tty does not make it the controlling one' "$stdout" 0

# The second field of /proc/uptime is idle time, in hundredths of a second.
tap_run "${vm[@]}" -- bash -c '
	read -r _ before </proc/uptime
	cat tools/*/build.mk >/dev/null
	read -r _ after </proc/uptime
	echo $((10#${after/.} - 10#${before/.}))'
tap_is 'the counted clock does not jump while the host is read' "$stdout" 0
tap_done
