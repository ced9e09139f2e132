# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034,SC2154
# A master, cpxb0, and a simulator, on cpxb1, that share a wire.
. selftests/command/common.sh

# simulate DEVICE...: on cpxb1, with empty bays and no traffic
simulate() {
	local line

	coproc simulator { exec urbus-sim cpxb cpxb1 --rate 0 --occupied 0 "$@"; }
	read -r line <&"${simulator[0]}"
	[[ $line == ready ]] || tap_bail 'the simulator did not start'
}

# start_site BAUD DEVICE...
start_site() {
	attach cpxb0 ttyRS0a "$1"
	attach cpxb1 ttyRS0b "$1"
	simulate "${@:2}"
}

# ask COMMAND...: sets answer to the simulator's next line
ask() {
	echo "$*" >&"${simulator[1]}"
	read -r answer <&"${simulator[0]}"
}

# tell COMMAND...
tell() {
	ask "$@"
	[[ $answer == ok ]] || tap_bail "$*: $answer"
}

# look: sets truth
look() {
	ask truth
	truth=$answer
	read -r answer <&"${simulator[0]}"
}

# truth_is NAME ADDRESS REGEX: matches within that device's part of the truth
truth_is() {
	local part

	look
	part=${truth#*\{\"device\":\""$2"\"}
	tap_like "$1" "${part%%\{\"device\"*}" "$3"
}

# works NAME STDOUT ARGUMENT...
works() {
	expect "$1" 0 "$2" '' urbus cpxb cpxb0 "${@:3}"
}

# fails NAME STDERR_REGEX ARGUMENT...
fails() {
	expect "$1" 1 '' "$2" urbus cpxb cpxb0 "${@:3}" </dev/null
}

# row REQUEST REPLY [DELAY_US]: for the wire's responder. A reply that ends in + gets its checksum.
row() {
	local reply=$2

	[[ $reply != *+ ]] || reply=$(printf %s%02x "${reply%+}" $((~$(sum_of "${reply%+}") & 255)))
	printf '%s%02x %s %d\n' "$1" $(($(sum_of "$1") & 255)) "$reply" "${3-3000}" \
		>/sys/class/rs485_sim/wire0/responder/add || tap_bail 'no responder'
}

sum_of() {
	local i sum=0

	for ((i = 0; i < ${#1}; i += 2)); do
		sum=$((sum + 16#${1:i:2}))
	done
	echo $sum
}

clear_rows() {
	echo 1 >/sys/class/rs485_sim/wire0/responder/clear
	echo 1 >/sys/class/rs485_sim/wire0/reset
}

# The replies that the responder has sent since clear_rows.
replies() {
	cat /sys/class/rs485_sim/wire0/responder_statistics/frames
}
