#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# Every function through the line discipline: its output, and its bytes as a monitor sees them.
# shellcheck disable=SC2154
. selftests/cpxb/common.sh

start_site 19200 sp3:0x1c27-0x1c28 mr4:9 dx3:5 dx-vms-f:7 gs24x8rgb:8 d-od:11 dx4-bmp:12
tell park 0x1c28
tell inputs 9 2,8
tell pass 9 1 forward 3
tell pass 9 4 reverse 2

start urbus monitor cpxb0
is_monitored() {
	urbus xfer cpxb0 05:42 >/dev/null && has_lines "$out" 1
}
tap_await is_monitored || tap_bail 'the monitor shows nothing'

exchanges=()
while IFS='|' read -r command request data values; do
	[[ $command != '#'* ]] || continue
	read -ra words <<<"$command"
	case ${words[1]} in
	11) words+=(--model d-od) ;;
	12) words+=(--model dx4-bmp) ;;
	esac
	works "$command" "${values:-ok}" --yes "${words[@]}"
	exchanges+=("$request ${request%:*}:$data  ${words[0]}${values:+ $values}")
done <selftests/cpxb/examples.txt

works 'a broadcast' sent force-green all-sensors
urbus xfer --timeout 5 cpxb0 0530:10 &>/dev/null
tap_await grep -q 0530:10 "$out"
kill "$started"
finish

# Each reply, after the bytes of its request.
seen=$(awk '$3 == "request" { request = $5 }
	$3 == "reply" { sub(/^[^ ]+ +rx +reply +ok +/, ""); print request, $0 }' "$out")
missing=
for exchange in "${exchanges[@]}"; do
	[[ $seen$'\n' == *"$exchange"$'\n'* ]] || missing+=$exchange$'\n'
done
tap_is 'the wire carried the bytes of the manual, and the monitor named them' "$missing" ''
tap_like 'it names the values of a request' "$stdout" '05:400430343537  show-digits number=457'
tap_like 'it gives both readings' "$stdout" \
	'0530:10  get-bay-state; or, to 5, set-relays active=5'

truth_is 'a sensor at another speed misses the broadcast' 0x1c27 '"baud":4800.*"light":"orange"'
truth_is 'its neighbour hears it' 0x1c28 '"light":"green"'
truth_is 'what cannot be read back was stored' 8 '"font":"small".*"effect":"scroll"'
fails 'a device at another speed is silent' 'get-type-and-version' get-brightness 6
fails 'so is one that awaits firmware' 'get-type-and-version' get-relays 9
tell power-cut 9
works 'until its power is cut, which opens the relays' active=none get-relays 9
tap_done
