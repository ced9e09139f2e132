#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
# Every variable through the line discipline, in both zones and word orders.
# shellcheck disable=SC2154
. selftests/ttim/common.sh

simulate 1 --still
gives 'show, in zone 1 and ABCD' "$(true_variables)" 1 show --json
gives 'show, in zone 2 with function 4' "$(true_variables)" 1 show --json -z 2 --function-4
tell set 1 word-order cdab
gives 'show, in zone 1 and CDAB' "$(true_variables)" 1 show --json
gives 'show, in zone 2 and CDAB' "$(true_variables)" 1 show --json -z 2
gives 'get, by either name' 'clock          2024-03-01T10:20:30
next-record    10:30
recorded-days  7
version        1.02
password       0010
speed          19200' 1 get clock HORA_REG recorded-days version password speed

# writes NAME VALUE JSON OPTION...
writes() {
	ttim 1 set "$1" "$2" --yes "${@:4}"
	tap_like "$1 is written ${*:4}" "$(true_variables)" "\"$1\":$3[,}]"
}

# Zone and order change from one input to the next, so each kind of counter meets all four pairs.
for input in {0..7}; do
	tell set 1 word-order "$( ((input & 2)) && echo abcd || echo cdab)"
	for name in total pulses seconds; do
		value=$((4000000000 + ${#name} * 100 + input))
		writes "$name$input" $value $value -z $((input % 2 + 1))
	done
done

writes modes tptptptp '"TPTPTPTP"'
writes password 0987 '"0987"' -z 2
writes clock '2025-12-31 23:58:01' '"2025-12-31T23:58:01"'
writes time 07:05 '"07:05"' --function-6
writes word-order modbus '"cdab"' --function-6 -z 2
gives 'some inputs change mode' '{"modes":"PPPPTPTP"}' 1 mode 0-2 pulses --yes --json
TZ=EAST-5 ttim 1 set clock now
skew=$(($(date -u +%s -d "$(ttim 1 get clock)") - $(date +%s) - 5 * 3600))
tap_ok 'now is local time' test $skew -le 0 -a $skew -gt -60

expect 'the serial number is locked' 1 '' 'give it with --access-code' \
	ttim 1 set serial-number X1 --yes
writes serial-number X1 '"X1"' --access-code 1234
gives 'a restart' '' 1 restart --yes
tap_like 'is obeyed' "$(ask truth 0)" '"restarts":1,'
gives 'the access code by itself' '' 1 set access-code 1234 -z 2
writes serial-number 0123456789 '"0123456789"' -z 2

before=$(ask truth 0)
for action in 'set total0 0' 'set pulses1 0' 'set seconds7 0' 'set id 9' 'set speed 300' \
	'set serial-number A' 'set word-order abcd' 'mode 0 time' restart erase-day \
	erase-recorder start-recorder; do
	read -ra words <<<"$action"
	expect "$action asks first" 1 '' 'add --yes' ttim 1 "${words[@]}" -t 100 </dev/null
done
tap_is 'and changes nothing' "$(ask truth 0)" "$before"
tap_done
