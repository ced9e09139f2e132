#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
# Totals, addresses, speeds and quirks; the simulator as mbpoll and literal frames see it.
# shellcheck disable=SC2154
. selftests/ttim/common.sh

simulate 1 2 --still --count-in-reply
totals=$(ttim 1 totals | awk 'NR > 1 { print $2 }')
tap_like 'there are eight totals' "$totals" $'^([0-9]{5,}\n){7}[0-9]{5,}$'

# poll OPTION...: the values that mbpoll reads on a third port
poll() {
	mbpoll -m rtu -b 19200 -P none -a 1 -0 -1 "$@" /dev/ttyRS0c | awk '/^\[/ { print $2 }'
}

tap_is 'mbpoll agrees in ABCD' "$(poll -t 4:int -B -r $((0x1011)) -c 8)" "$totals"
tell set 1 word-order cdab
tap_is 'mbpoll agrees in CDAB and zone 2' "$(poll -t 3:int -r $((0x3011)) -c 8)" "$totals"
tap_is 'mbpoll reads the clock' "$(poll -t 4:hex -r $((0x1600)) -c 4 | xargs)" \
	'0x1020 0x3000 0x0103 0x07E8'

tell set 1 total0 305419896
tap_is 'the simulator gives the bytes of the manual' \
	"$(urbus xfer modbus0 01:0310110002 01:0330630001 01:0410640001 01:0312e50003 \
		01:06105d1020 01:0310120002 01:0100000001 01:0612e400c7 01:0619300001 \
		01:0319300001 01:0310110001 2>/dev/null)" \
	"$(printf '%s\n' 'ok 01:'{030456781234,0302003f,04020006,0306312e30320000,06105d0001} \
		'exception 01:'{8302,8101,8603,8601,8302,8302})"
gives 'a count in the reply to function 6 is taken' '' 1 set time 11:00 --function-6

start urbus monitor modbus0 -v -t 20000 -n 10 --ttim 1
tap_await test -s "$err"
urbus xfer modbus0 01:0310110002 01:0310f40001 01:0310110002 01:0440000034 02:0310110002 >/dev/null
finish
tap_like 'the monitor does not guess the word order' "$stdout" 'total0=\(word order unknown\)'
tap_like 'but learns it' "$stdout" 'word-order=cdab.*total0=305419896'
tap_like 'it dates a day record' "$stdout" 'input=0 day=1 date=2024-02-24'
tap_like 'and leaves other slaves as registers' "$stdout" 'first=4113 count=2 values='

tell wrap 1 0
tell pulse 1 0 3
tell reset 1 7
tell pulse 1 7 60
tap_like 'a total wraps, and another is reset' "$(ttim 1 totals -j)" \
	'^\{"input":0,"total":2,"unit":"pulses"\}.*\{"input":7,"total":60,"unit":"seconds"\}$'
tell set 1 pulses7 5
tap_like 'counters' "$(ttim 1 counters)" $'^INPUT +PULSES +SECONDS\n0 +2 .*\n7 +5 +60$'
for command in 'pulse 9 0' 'pulse 1 8' 'set 1 id 2' 'set 1 version 2' 'advance all -1'; do
	tap_like "the simulator refuses: $command" "$(ask "$command")" '^error: '
done

expect 'an address in use is refused' 1 '' 'already answers as 2' ttim 1 set id 2 --yes
respond 0 090312e40001c00d 0903020009ffff
expect 'and so is one with a garbled answer' 1 '' '9 may be taken.*nothing was changed' \
	ttim 1 set id 9 --yes -t 100
gives 'a new address' '' 1 set id 77 --yes -t 100
gives 'answers' 77 77 get id
expect 'the old one does not' 1 '' 'TTIM 1, word-order: no reply' ttim 1 get id -t 100
tell kill 2
expect 'nor does a dead meter' 1 '' 'no reply' ttim 2 totals -t 100
tell revive 2

for id in 77 2; do
	expect "a new speed for $id" 0 '' 'stty -F /dev/ttyRS0a 4800' ttim $id set speed 4800 --yes
	expect 'the old one fails' 1 '' 'word-order' ttim $id get speed -t 100
done
stty -F /dev/ttyRS0a 4800
gives 'the new one works' 4800 77 get speed

simulate 1 --still --no-block-read
# Requests above went unanswered, so the bus asks the next one twice.
ttim 1 totals >/dev/null
before=$(sent ttyRS0a frames)
tap_is 'totals fall back to single reads' "$(ttim 1 totals | awk 'NR > 1 { print $2 }')" "$totals"
tap_is 'after one try' $(($(sent ttyRS0a frames) - before)) 11

simulate 1
tell set 1 seconds7 0
tell flow 1 7 900
sleep 5
tap_like 'clock and inputs run by themselves' "$(ttim 1 get clock total7 -j)" \
	'T10:20:(3[5-9]|[45].)","total7":([5-9]|[12][0-9])\}'

respond 0 050310640001c091 05030200070846
respond 0 050310f40001c0bc 0583028130
expect 'another kind of device' 1 '' 'illegal data address.*give --order' ttim 5 get speed
expect 'an impossible value is an error' 1 '{"speed":null}' 'the bytes 0007 are impossible' \
	ttim 5 get speed --order abcd --json
tap_done
