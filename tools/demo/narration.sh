# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# How the tour shows and checks its steps.

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
events_shown=0

fail() {
	echo "demo: FAILED: $*" >&2
	exit 1
}

narrate() {
	echo
	printf '# %s\n' "$@"
}

# await COMMAND...: tries for a minute
await() {
	for _ in {1..300}; do
		"$@" && return
		sleep 0.2
	done
	fail "gave up waiting for: $*"
}

# step STATUS REGEX COMMAND...: shows a command and its output, and checks both
step() {
	local output status=0 word shown='$'

	for word in "${@:3}"; do
		[[ $word != *' '* ]] || word=${word@Q}
		shown+=" $word"
	done
	echo "$shown"
	output=$("${@:3}" 2>&1) || status=$?
	[[ -z $output ]] || echo "$output"
	((status == $1)) || fail "exit status $status, not $1"
	[[ $output =~ $2 ]] || fail "the output does not match: $2"
}

# background FILE COMMAND...
background() {
	echo "\$ ${*:2} &"
	"${@:2}" >"$scratch/$1" 2>&1 &
}

# show_events REGEX: waits for such an event, and shows all that are new
show_events() {
	local lines

	await grep -Eq "$1" "$scratch/events"
	mapfile -t -s "$events_shown" lines <"$scratch/events"
	events_shown=$((events_shown + ${#lines[@]}))
	printf '  [events] %s\n' "${lines[@]}"
}

# simulate NAME ARGUMENT...: starts a simulator that `tell NAME` can command
simulate() {
	mkfifo "$scratch/$1.in"
	echo "\$ urbus-sim ${*:2} &"
	urbus-sim "${@:2}" <>"$scratch/$1.in" >"$scratch/$1" 2>&1 &
	await grep -qs ready "$scratch/$1"
}

# tell NAME COMMAND...
tell() {
	echo "  [$1] ${*:2}"
	echo "${*:2}" >"$scratch/$1.in"
}

# shows REGEX COMMAND...
shows() {
	[[ $("${@:2}" 2>&1) =~ $1 ]]
}

# eventually REGEX COMMAND...: a step whose output may take a while to come right
eventually() {
	await shows "$@"
	step 0 "$@"
}
