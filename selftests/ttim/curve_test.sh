#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
# The load curve and the recorder's commands.
# shellcheck disable=SC2154
. selftests/ttim/common.sh

true_curve() {
	ask truth | grep -o '{"date":[^}]*}'
}

simulate 1 --still --days 90 --order cdab --newest-first
true_curve >"$tap_tmp/truth"
tap_run ttim 1 curve --json -z 2
tap_ok '90 days of 8 inputs are what was recorded' cmp "$tap_tmp/truth" - <<<"$stdout"
tap_like 'with progress' "$status $(wc -l <<<"$stdout") $stderr" '^0 720 .*days: [1-9][0-9] of 90'
tap_like 'from the oldest day, across a leap day' "${stdout:0:20}" '2023-12-03'
tell advance 1 86400
gives 'a full recorder stays full' 90 1 get recorded-days

simulate 1 --still --days 0
expect 'an empty recorder' 0 start,input0_pulses 'holds no day' ttim 1 curve -i 0
tell set 1 clock 2024-02-29T23:00:00
tell flow 1 0 254
tell flow 1 7 13
tell set 1 total0 70000
gives 'the recorder is started' '' 1 start-recorder --yes -z 2
tell advance 1 2700
tell outage 1 1800
tell advance 1 1000
tap_run ttim 1 curve -i 0,7
tap_is 'CSV has gaps, carried seconds, and no unfinished quarter' \
	"$status $(sed -n '1p;93,$p' <<<"$stdout")" '0 start,input0_pulses,input7_seconds
2024-02-29T22:45,,
2024-02-29T23:00,254,10
2024-02-29T23:15,254,15
2024-02-29T23:30,254,10
2024-02-29T23:45,,
2024-03-01T00:00,,
2024-03-01T00:15,254,15'
tap_like 'a record is laid out as in the manual' "$(urbus xfer modbus0 01:0440000034)" \
	'^ok 01:0468290207e800011170(ff){92}fefefeff$'
expect 'from a date' 0 $'start,input7_seconds\n2024-03-01T00:00,\n2024-03-01T00:15,15' '' \
	ttim 1 curve -i 7 --from 2024-03-01
tap_like 'up to a date' "$(ttim 1 curve -i 0 --to 2024-02-29 -j 2>/dev/null)" \
	'^\{"date":"2024-02-29","input":0,"unit":"pulses","start_value":70000,[^{]*254,null\]\}$'

tell set 1 modes TTTTTTTT
expect 'impossible seconds are left empty' 1 \
	$'start,input0_seconds\n2024-03-01T00:00,\n2024-03-01T00:15,' 'add --unit pulses' \
	ttim 1 curve -i 0 --from 2024-03-01
expect 'unless they are said to be pulses' 0 \
	$'start,input0_pulses\n2024-03-01T00:00,255\n2024-03-01T00:15,254' '' \
	ttim 1 curve -i 0 --from 2024-03-01 --unit pulses --count-255 --slots 3

gives 'a day is erased' '' 1 erase-day --yes
gives 'one is left' 1 1 get recorded-days
gives 'all are erased' '{"erase-recorder":1}' 1 erase-recorder --yes --json
gives 'none is left' 0 1 get recorded-days

simulate 1 --still --days 1 --binary-dates --clock 2024-12-31T00:20:00
expect 'an impossible date is left out' 1 '' 'try --binary-dates' ttim 1 curve -j
expect 'binary dates' 0 "$(true_curve)" '' ttim 1 curve -j --binary-dates

# download: starts one, and waits until it is well under way
download() {
	local before

	before=$(sent ttyRS0a frames)
	start ttim 1 curve -j -t 200
	tap_await has_sent ttyRS0a $((before + 16))
}

simulate 1 --still --days 6 --newest-first --clock 2024-12-31T23:59:00
download
tell advance 1 120
finish
judge 'midnight during the download' 0 "$(true_curve)" 'reading them again'
download
tell kill 1
finish
tap_like 'what came before a failure is kept' "$status ${stdout:0:9} $stderr" \
	'^1 \{"date":" .*curve is incomplete'
tap_done
