#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
# What 'urbus ttim' and its simulator refuse before they open a bus, and their documentation.
. selftests/command/common.sh

# refusals PROGRAM: reads MESSAGE|ARGUMENTS
refusals() {
	local message arguments words

	while IFS='|' read -r message arguments; do
		read -ra words <<<"$arguments"
		expect "$1 refuses: $arguments" 2 '' "$message" \
			"$1" ttim "$tap_tmp/absent" "${words[@]}"
	done
}

refusals urbus <<'END'
and then an action|1
ID is a number from 1 to 255|0 show
unknown action 'fly'|1 fly
put get or set before it|1 clock
show takes no operands|1 show all
set takes VARIABLE VALUE|1 set clock
restart takes \[VALUE\]|1 restart 1 2
unknown variable 'total8'|1 get total0 total8
access-code can only be written|1 get access-code
version can only be read|1 set version 2
but not 199 or 205|1 set id 0
but not 199 or 205|1 set id 199
but not 199 or 205|1 set id 205
but not 199 or 205|1 set id 255
speed takes 300, 600|1 set speed 38400
takes 0 to 4294967295, not '-1'|1 set total0 -1
takes 0 to 4294967295|1 set total0 4294967296
takes 0000 to 9999|1 set password 10000
clock takes YYYY|1 set clock 2025-02-29T00:00:00
clock takes YYYY|1 set clock 2025-01-01T00:00:00Z
clock takes YYYY|1 set clock 01/02/2025
time takes HH:MM|1 set time 24:00
modes takes 8 letters|1 set modes PPP
word-order takes abcd|1 set word-order dcba
up to 10 ASCII|1 set serial-number 12345678901
up to 10 ASCII|1 set serial-number ñ
access-code takes 0 to 65535|1 set time 10:00 --access-code 65536
an input is a number from 0 to 7|1 mode 8 time
mode is one of time, pulses|1 mode 0 fast
order takes abcd|1 show --order badc
zone takes a whole number from 1 to 2|1 show --zone 3
from takes a date|1 curve --from 2025-13-01
later than --to|1 curve --from 2025-02-01 --to 2025-01-31
unit is one of seconds, pulses|1 curve --unit litres
an input is a number|1 curve --inputs 1,,2
END

refusals urbus-sim <<END
1 to 32 IDs|
1 to 32 IDs|$(seq -s ' ' 33)
but not 199|199
given twice|3 3
days takes a whole number from 0 to 90|1 --days 91
modes takes 8 letters|1 --modes P
clock takes YYYY|1 --clock noon
END

tap_is "the reference table is what 'urbus ttim variables' prints" \
	"$(sed -n '/^   NAME  /,/^$/s/^   //p' Documentation/ttim.rst)" "$(urbus ttim variables)"
tap_like 'the variables as JSON' "$(urbus ttim variables --json)" \
	'"manual_name":"INIC_REG",[^}]*"addresses":\[6457,14650\]'

help=$(urbus-sim ttim --help)
page=$(sed 's/\\-/-/g' Documentation/man/urbus-sim-ttim.1)
tap_is "the simulator's help fits 80 columns" "$(awk 'length > 80' <<<"$help")" ''
while read -r word; do
	tap_like "the simulator's manual has $word" "$page" "$word"
done < <(grep -oE -- '--[a-z-]+|^  [a-z]+' <<<"$help" | grep -vxE -- '--(help|json|version)')
tap_done
