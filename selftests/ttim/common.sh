# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034,SC2154
# The command on /dev/modbus0, and simulated TTIMs on /dev/modbus1, on one wire.
. selftests/command/common.sh

# Each delivery costs the emulator time.
echo 16 >/sys/class/tty/ttyRS0a/rx_trigger
attach modbus0 ttyRS0a
attach modbus1 ttyRS0b
mkfifo "$tap_tmp/commands" "$tap_tmp/answers"

# simulate ARGUMENT...: replaces the simulator
simulate() {
	local line

	if [[ ${simulator-} ]]; then
		kill "$simulator"
		wait "$simulator"
		exec 3>&- 4<&-
	fi
	urbus-sim ttim modbus1 --clock 2024-03-01T10:20:30 "$@" \
		<"$tap_tmp/commands" >"$tap_tmp/answers" &
	simulator=$!
	exec 3>"$tap_tmp/commands" 4<"$tap_tmp/answers"
	read -r line <&4
	[[ $line == ready ]] || tap_bail 'the simulator did not start'
}

# ask COMMAND...: prints the simulator's answer, up to its ok or error
ask() {
	echo "$*" >&3
	sed -E '/^(ok|error: .*)$/q' <&4
}

# tell COMMAND...: the simulator must obey
tell() {
	local line

	echo "$*" >&3
	read -r line <&4
	[[ $line == ok ]] || tap_bail "$*: $line"
}

# The readable variables of the first meter, as JSON.
true_variables() {
	ask truth 0 | grep -o '"variables":{[^}]*}' | sed 's/^"variables"://;q'
}

ttim() {
	urbus ttim modbus0 "$@"
}

# gives NAME STDOUT ARGUMENT...
gives() {
	expect "$1" 0 "$2" '^$' ttim "${@:3}"
}
