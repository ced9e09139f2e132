# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034,SC2154
# Simulated buses for the tests of the command: Modbus on wire 0, CPXB on wire 1.
. selftests/lib/tap.sh

export PATH=$BUILD/bin:$PATH
declare -A ldattach_of

# attach BUS PORT [BAUD]. --debug keeps ldattach in the foreground, where its ID is known.
attach() {
	local ldisc=12

	[[ $1 == modbus* ]] || ldisc=8
	ldattach --debug --speed "${3-19200}" $ldisc "/dev/$2" 2>/dev/null &
	ldattach_of[$1]=$!
	tap_await test -c "/dev/$1" || tap_bail "ldattach made no /dev/$1"
	# This waits until the bus has been announced, so that no later listener hears of it.
	urbus list "$1" >/dev/null || tap_bail "/dev/$1 is not listed"
}

# detach BUS
detach() {
	kill "${ldattach_of[$1]}"
	wait "${ldattach_of[$1]}"
}

# respond WIRE REQUEST REPLY, both with their checksums
respond() {
	echo "$2 $3 4000" >"/sys/class/rs485_sim/wire$1/responder/add" || tap_bail 'no responder'
}

attach_both() {
	respond 0 010300000002c40b 010304000000013bf3
	respond 0 0103ffff0001842e 018302c0f1
	respond 0 0106000100051809 0106000100051809
	respond 1 1c271053 1c2701bb
	respond 1 0540043034353719 05
	attach modbus0 ttyRS0a
	attach cpxb0 ttyRS1a
}

# sent PORT STATISTIC: as the wire measured it
sent() {
	cat "/sys/class/tty/$1/statistics/$2"
}

# has_sent PORT FRAMES
has_sent() {
	(($(sent "$1" frames) >= $2))
}

# has_lines FILE COUNT
has_lines() {
	[[ -e $1 ]] && (($(wc -l <"$1") >= $2))
}

# judge NAME STATUS STDOUT STDERR_REGEX: reports on status, stdout and stderr
judge() {
	if [[ $status == "$2" && $stdout == "$3" && $stderr =~ $4 ]]; then
		tap_pass "$1"
	else
		tap_fail "$1" "expected status $2, stdout: $3" "and stderr to match: $4" \
			"actual status $status, stdout: $stdout" "stderr: $stderr"
	fi
}

# expect NAME STATUS STDOUT STDERR_REGEX COMMAND...
expect() {
	tap_run "${@:5}"
	judge "${@:1:4}"
}

# start COMMAND...: in the background, writing to $out and $err
start() {
	out=$tap_tmp/out err=$tap_tmp/err
	: >"$out"
	: >"$err"
	"$@" >"$out" 2>"$err" &
	started=$!
}

# finish: waits for the started command, and sets status, stdout and stderr
finish() {
	status=0
	wait "$started" || status=$?
	stdout=$(<"$out")
	stderr=$(<"$err")
}

# as_nobody ARGUMENT...: runs a copy of urbus, since the checkout may be private
as_nobody() {
	local copy=/tmp/public

	[[ -d $copy ]] || {
		install -D -t $copy/bin "$BUILD/bin/urbus"
		install -D -t $copy/lib "$BUILD/lib/liburbus.so.1"
	}
	setpriv --reuid 65534 --regid 65534 --clear-groups $copy/bin/urbus "$@"
}
