#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
# What the command does before it touches a bus.
# shellcheck disable=SC2154
. selftests/command/common.sh

subcommands=$(urbus --help | sed '1,/^Subcommands/d' | awk '/^  / { print $1 }')
tap_like 'the help lists the subcommands' "${subcommands//$'\n'/ }" 'list .*xfer .*events status .*trace'

for name in $subcommands; do
	tap_run urbus "$name" --help
	help=$stdout
	tap_like "$name has help" "$status $help" "^0 Usage: urbus $name "
	expect "help $name is the same" 0 "$help" '^$' urbus help "$name"
	tap_is "$name's help fits 80 columns" "$(awk 'length > 80' <<<"$help")" ''

	pages=$(sed 's/\\-/-/g' Documentation/man/urbus.1 "Documentation/man/urbus-$name.1")
	while read -r option; do
		tap_like "the manual has $name $option" "$pages" "$option"
	done < <(grep -o -- '--[a-z-]*' <<<"$help" | sort -u)
done

tap_like 'the version' "$(urbus --version)" '^urbus [0-9]+\.[0-9]+\.[0-9]+$'
tap_like 'the version as JSON' "$(urbus --json --version)" '^\{"version":"[0-9.]+"\}$'

# refuses REGEX ARGUMENT...
refuses() {
	expect "wrong usage: ${*@Q}" 2 '' "$1" urbus "${@:2}"
}

node=$tap_tmp/absent
refuses "subcommand is needed; see 'urbus --help'"
refuses "unknown subcommand 'fly'" fly
refuses "unknown option '--fast'; see 'urbus xfer --help'" xfer --fast
refuses "unknown option '-z'" -z list
refuses 'json takes no value' list --json=yes
refuses 'timeout needs a value' xfer "$node" --timeout
refuses 'must come first' xfer
refuses 'must come first' xfer 01:0300000002
for value in 0 60001 -1 1s '' 1. 1.0001 1,5 18446744073709551617; do
	refuses 'timeout takes milliseconds from 1 to 60000' xfer --timeout "$value" "$node"
done
refuses 'retries takes a whole number from 0 to 10' xfer --retries 11 "$node"
refuses 'retries takes a whole number' xfer --retries 1.0 "$node"
refuses 'count takes a whole number from 1' events --count 0
refuses 'frame 2, column 6: not a hex digit.*nothing was sent' xfer "$node" 01:11 01:03zz
refuses 'frame 1, column 1: a colon.*frame 2, column 6: a byte takes two' xfer "$node" 0111 01:030
refuses 'not an ASCII character' xfer "$node" $'01:03\xc2\xa000'
refuses "subcommand '\\\\x1b\\[2J\\\\x0a'" $'\e[2J\n'

expect 'lost output is a failure' 1 '' 'cannot write to standard output' \
	sh -c 'urbus --help >/dev/full'
tap_done
