# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# TAP for shell tests. Source this, report cases, and end with tap_done.

set -u

tap_cases=0
tap_failures=0
tap_tmp=$(mktemp -d)
trap 'rm -rf "$tap_tmp"' EXIT

echo 'TAP version 13'

# tap_note TEXT...
tap_note() {
	printf '%s\n' "$@" | sed 's/^/# /'
}

# tap_pass NAME
tap_pass() {
	echo "ok $((++tap_cases)) $1"
}

# tap_fail NAME [DETAIL...]
tap_fail() {
	echo "not ok $((++tap_cases)) $1"
	(($# == 1)) || tap_note "${@:2}"
	tap_failures=$((tap_failures + 1))
	return 1
}

# tap_bail REASON: the test cannot go on, which fails it
tap_bail() {
	echo "Bail out! $*"
	exit 1
}

# tap_ok NAME COMMAND...: the command succeeds
tap_ok() {
	if "${@:2}" >"$tap_tmp/.output" 2>&1; then
		tap_pass "$1"
	else
		tap_fail "$1" "exit status $?: ${*:2}" "$(<"$tap_tmp/.output")"
	fi
}

# tap_is NAME ACTUAL EXPECTED
tap_is() {
	if [[ $2 == "$3" ]]; then
		tap_pass "$1"
	else
		tap_fail "$1" "expected: $3" "  actual: $2"
	fi
}

# tap_like NAME ACTUAL REGEX
tap_like() {
	if [[ $2 =~ $3 ]]; then
		tap_pass "$1"
	else
		tap_fail "$1" "expected a match of: $3" "actual: $2"
	fi
}

# tap_run COMMAND...: sets status, stdout and stderr, and reports nothing
# shellcheck disable=SC2034
tap_run() {
	status=0
	"$@" >"$tap_tmp/.stdout" 2>"$tap_tmp/.stderr" || status=$?
	stdout=$(<"$tap_tmp/.stdout")
	stderr=$(<"$tap_tmp/.stderr")
}

# tap_await COMMAND...: repeats the command until it succeeds, for TAP_PATIENCE seconds
tap_await() {
	local deadline=$((SECONDS + ${TAP_PATIENCE:-60}))

	until "$@"; do
		((SECONDS < deadline)) || return 1
		sleep 0.02
	done
}

tap_done() {
	echo "1..$tap_cases"
	exit $((tap_failures > 0))
}
