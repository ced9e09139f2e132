#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
# What 'urbus modbus' refuses before it opens a bus.
. selftests/command/common.sh

while IFS='|' read -r message arguments; do
	read -ra words <<<"$arguments"
	expect "refused: $arguments" 2 '' "$message" urbus modbus "$tap_tmp/absent" "${words[@]}"
done <<END
and then an action|
unknown action 'fly'|fly
read takes ID TABLE ADDRESS|read 1 holding
ID is a number from 1 to 255|read 0 holding 0
ID is a number from 0 to 255|write 256 holding 0 1
TABLE is one of coil, discrete, holding, input|read 1 register 0
ADDRESS is a number from 0 to 65535, not '-1'|read 1 holding -1
COUNT is a number from 1|read 1 holding 0 0
end at address 65536|read 1 holding 65535 --type u32
end at address 65536|write 1 coil 65535 1 1
type is one of u16|read 1 holding 0 --type int
order is one of abcd|read 1 holding 0 --order big
not for bits|read 1 coil 0 --type u32
4 registers does not fit a request of 3|read 1 holding 0 --type f64 --chunk 3
126 registers does not fit|read 1 holding 0 126 --type string
only coil and holding|write 1 input 0 1
a coil takes|write 1 coil 0 2
'-1' is out of range for u16|write 1 holding 0 -1
'1.5' is not a number of type s32|write 1 holding 0 1.5 --type s32
takes 123 registers, not 124|write 1 holding 0 --type u32 $(seq -s ' ' 62)
longer than --length|write 1 holding 0 abc --type string --length 1
give one string|write 1 holding 0 a b --type string
length needs --type string|write 1 holding 0 1 --length 2
bits takes a bit such as 3|read 1 holding 0 --bits x
bits reaches past|read 1 holding 0 --bits 8-16
are for numbers|read 1 holding 0 --type string --invalid 0
exponent names a register of the values|read 1 holding 0 3 --exponent 2
exponent do not fit a request of 4|read 1 holding 0 --exponent 4 --chunk 4
only read|write 1 holding 0 1 --bits 3
'10000' is out of range for bcd16|write 1 holding 0 10000 --type bcd16
try 'holding 99'|read 1 holding 400100
unknown profile 'none'|show 1 none
no point 'volts'|show 1 abb-b23 power volts
type is for read|show 1 abb-b23 --type f32
an ID is a number from 1|scan 0-5
end of a range is a number from 9|scan 9-5
END
tap_done
