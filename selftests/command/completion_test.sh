#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
. selftests/lib/tap.sh
. userspace/completion/urbus.bash

# completes EXPECTED WORD...: as when Tab is pressed at the end of the last word
completes() {
	COMP_WORDS=("${@:2}") COMP_CWORD=$(($# - 2)) COMPREPLY=()
	_urbus "$2" "${@: -1}" "${@: -2:1}"
	tap_is "${*:2}" "${COMPREPLY[*]}" "$1"
}

completes 'modbus monitor' urbus m
completes '--retries --repeatable --raw' urbus xfer --r
completes 'get-bay-state get-brightness' urbus cpxb cpxb0 get-b
completes totals urbus ttim modbus0 1 t
completes serial-number urbus ttim modbus0 1 get ser
completes read urbus modbus -t 5 modbus0 r
completes list urbus -s /run/other eco li
completes '' urbus xfer --timeout ''
completes ttim urbus-sim t
tap_done
