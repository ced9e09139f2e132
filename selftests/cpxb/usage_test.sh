#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
# All that needs no bus: wrong usage, picture files, and the reference page.
# shellcheck disable=SC2154
. selftests/command/common.sh

# wrong STDERR_REGEX ARGUMENT...
wrong() {
	expect "urbus ${*:2}" 2 '' "$1" urbus "${@:2}"
}

node=$tap_tmp/none
wrong 'node .* must come first' cpxb scan
wrong 'action is needed' cpxb "$node"
wrong "unknown action 'fly'" cpxb "$node" fly
wrong 'takes ADDRESSES' cpxb "$node" get-bay-state
wrong "'1c27' is no address" cpxb "$node" get-bay-state 1c27
wrong "'' is no address" cpxb "$node" show 5,
wrong 'write sensor:NUMBER' cpxb "$node" get-bay-state 5
wrong 'none has this function' cpxb "$node" number 0x1c27 5
wrong 'cannot be broadcast' cpxb "$node" get-bay-state all-sensors
wrong 'cannot be broadcast' cpxb "$node" show all-devices
wrong 'one address at a time' cpxb "$node" identify 0x1c00-0x1c01
wrong "level takes 10 to 250, not '251'" cpxb "$node" set-brightness 5 251
wrong 'one-byte address' cpxb "$node" new-address 5 300
wrong 'at most 4096' cpxb "$node" map 0x1000-0x2000
wrong '4800, 9600 or 19200' cpxb "$node" scan --speed 5000
wrong 'that label, write 0x070B' cpxb "$node" show 070B
wrong 'learn needs --output' cpxb "$node" learn 0x1c27
wrong 'needs a number' cpxb "$node" learn 0x1c27 gate -o "$tap_tmp/bays"
wrong 'a formula' cpxb "$node" scan -o "$tap_tmp/bays" --zone =1+1
wrong 'only scan and learn' cpxb "$node" show 5 -o "$tap_tmp/bays"

tap_run urbus cpxb "$node" show 1340
tap_like 'a bare sensor is said to be decimal' "$stderr" '1340 is taken as decimal, which is 0x053c'
tap_run urbus cpxb "$node" scan 1-255,0x1340
tap_is 'but not a sign, or hex' "$(grep -c decimal <<<"$stderr")" 0

# bays NAME SUFFIX STDERR_REGEX [OPTION...]: identify wants one address before it opens the node
bays() {
	cat >"$tap_tmp/bays"
	tap_run urbus cpxb "$node" identify "@$tap_tmp/bays$2" "${@:4}"
	tap_like "a bays file $1" "$stderr" "$3"
}

two=$'bay,address,zone,bus\nA1,0x070b,up,a\nA2,0x134e,down,b'
bays 'gives a bay by name' :a2 'no such bus' <<<"$two"
bays 'gives a zone' :up 'no such bus' <<<"$two"
bays 'gives a bus' '' 'no such bus' --bus b <<<"$two"
bays 'of two buses needs a choice' '' 'choose with --bus' <<<"$two"
bays 'lacks a name' :A3 'no bay or zone named A3' <<<"$two"
bays 'from a spreadsheet' :A2 'no such bus' \
	< <(printf 'Level "1"\r\n\r\nAddress;Bay\r\n0x070B; A1\r\n;\r\n0x134E;"A2"' | iconv -t UTF-16)
bays 'has a bare address' '' "row 2: '1340' is no sensor's address" <<<$'address\n1340'
bays 'has a stray quote' '' 'a quote is not closed' <<<$'bay,address\n"A1,0x070b\nA2,0x134e'
bays 'has no headings' '' "no column headed 'address'" <<<0x070b

wrong "no model 'sp9'" cpxb "$node" show 5 --model sp9
for device in sp9:5 dx3 dx3:300 dx3:5,firmware=2 dx3:5,colour=red sp3:1-5000 sp3:device:5; do
	expect "the simulator refuses $device" 2 '' "$device: " urbus-sim cpxb "$node" "$device"
done
expect 'and an address given twice' 2 '' twice urbus-sim cpxb "$node" dx3:5 mr4:4-6

tap_is 'help lists 73 functions and 12 jobs' \
	"$(urbus cpxb --help | sed '1,/^Actions:$/d' | grep -c '^  [a-z]')" 85
tap_is "the page ends in the output of 'urbus cpxb reference'" \
	"$(sed -n '/^store-address (0x00)/,$p' Documentation/cpxb.rst)" "$(urbus cpxb reference)"
tap_like 'the reference as JSON' "$(urbus cpxb --json reference set-blink-when-free)" \
	'"code":21,.*"dark":"0 to 25500 ms in steps of 100".*"models":\{"SP3":"1.7"\}'

sample=selftests/cpxb/arrow.txt file=$tap_tmp/picture
rows=$(grep -v '#' $sample)

# samples FULL DARK: the picture's samples, each in one of those two forms
samples() {
	tr -d '\n' <<<"$rows" | sed 's/\./000/g; s/R/100/g; s/G/010/g; s/B/001/g; s/C/011/g;
		s/M/101/g; s/Y/110/g; s/W/111/g' | tr 10 '+-' | sed "s/+/$1/g; s/-/$2/g"
}

reads() {
	cat >"$file"
	expect "a picture $1" 0 "$rows" '' urbus cpxb picture "$file"
}

refuses() {
	cat >"$file"
	expect "a picture is refused: $1" 2 '' "$1" urbus cpxb picture "$file"
}

reads 'of letters' <$sample
reads 'with a mark and CRLF' < <(printf '\xef\xbb\xbf' && sed 's/$/\r/' $sample)
reads 'in UTF-16' < <(iconv -t UTF-16 $sample)
reads 'in spaced small letters' < <(sed 's/./\L& /g' $sample)
reads 'as plain PPM' < <(printf 'P3\n# note\n16 12\n15\n' && samples '15 ' '0 ')
reads 'as binary PPM' < <(printf 'P6 16 12 255\n%b' "$(samples '\\xff' '\\x0a')")
reads 'as 16-bit PPM' < <(printf 'P6 16 12 65535\n%b' "$(samples '\\xff\\x00' '\\x00\\xff')")
tap_like 'samples are scaled' "$(urbus cpxb --json picture "$file")" '^\{"picture":\["fe0101 010101'
refuses '11 rows' < <(sed '$d' $sample)
refuses '24 rows' < <(cat $sample $sample)
refuses 'line 3: 17 LEDs' < <(sed '3s/$/R/' $sample)
refuses 'line 2, column 1: no colour' < <(sed '2s/R/X/' $sample)
refuses 'is 32x24' <<<'P6 32 24 255'
refuses 'header is damaged' <<<'P6 16 12 0'
refuses 'sample 3 of 576' <<<'P3 16 12 255 1 2 256'
refuses 'more follows' < <(printf 'P6 16 12 255\r\n%b' "$(samples '\\xff' '\\x00')")
refuses 'not a PPM' < <(printf '\x89PNG')
refuses 'no picture' </dev/null
refuses 'over 65536' < <(head -c 70000 /dev/zero)
tap_done
