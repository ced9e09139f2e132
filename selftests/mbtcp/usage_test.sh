#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
# What urbus-mbtcp refuses before it listens.
# shellcheck disable=SC2154
. selftests/lib/tap.sh

# refuses STATUS MESSAGE ARGUMENT...
refuses() {
	tap_run urbus-mbtcp "${@:3}"
	tap_like "$2" "$status $stderr" "^$1 .*$2"
}

node=$tap_tmp/absent
refuses 2 'give one bus'
refuses 2 'listen takes an IP address and port' --listen 127.0.0.1:65536 "$node"
refuses 2 'allow takes' --allow 127.0.0.0/33 "$node"
refuses 2 "allow takes.*not ''" --allow '' "$node"
refuses 2 'idle takes a time' --idle soon "$node"
refuses 2 'from 1 to 224' --max-clients 225 "$node"
refuses 1 'no such bus' "$node"
tap_like 'help names the default address' "$(urbus-mbtcp --help)" '127.0.0.1:1502'
tap_done
