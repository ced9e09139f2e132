#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# A quick scan, slow devices, and the bays file that it writes.
# shellcheck disable=SC2154
. selftests/cpxb/common.sh

attach cpxb0 ttyRS0a
file=$tap_tmp/found.csv

found() {
	awk 'NR > 1 { print $1 }' <<<"$stdout" | sort | xargs
}

# is_quick NAME: of 512 addresses, on the VM's counted clock
is_quick() {
	local start=${EPOCHREALTIME/./} rate

	tap_run urbus cpxb cpxb0 scan 0x1300-0x14ff
	rate=$((512 * 1000000 / (${EPOCHREALTIME/./} - start)))
	tap_note "$rate addresses a second"
	tap_is "$1" "$status $(found) $((rate >= 60))" '0 0x134e 1'
}

row 134e05 134e2b26+
urbus cpxb cpxb0 scan 0x134e >/dev/null
is_quick 'a scan asks 60 addresses a second'

# Their replies meet a later request, or fall between two.
for delay in 8 12 20 35 50 70 95; do
	clear_rows
	row 070b05 070b2b26+ ${delay}000
	row 070905 07092b26+
	tap_run urbus cpxb cpxb0 scan 0x0701-0x0720
	tap_is "a sensor that takes $delay ms is found" "$status $(found)" '0 0x0709 0x070b'
done

clear_rows
row 072005 07202b26+ 80000
row 1405 141e16+ 60000
tap_run urbus cpxb cpxb0 scan 1-30,0x0701-0x0720
tap_is 'so are a slow sign, and a slow last address' "$status $(found)" '0 0x0720 20'

clear_rows
row 070b05 070b2b26+ 150000
tap_run urbus cpxb cpxb0 scan 0x070b-0x070e
tap_like 'a sensor that is slower than the timeout is named' "$(found) $stderr" \
	'^0x070b .*took about 15. ms'

clear_rows
for address in 070b 134e 224d 931d; do
	row ${address}05 ${address}2b26+
done
row 0505 051e16+
tap_run urbus cpxb cpxb0 scan 5,0x070b,0x134e,0x224d,0x931d -o "$file" --zone 'level 1, east' --bus b
tap_is 'the sensors are written as a bays file' "$(<"$file")" 'bay,address,zone,bus
bay-070b,0x070b,"level 1, east",b
bay-134e,0x134e,"level 1, east",b
bay-224d,0x224d,"level 1, east",b
bay-931d,0x931d,"level 1, east",b'
fails 'which is never replaced' 'exists; remove it' scan 0x070b -o "$file"
fails 'nor left empty' 'was not written' scan 0x070c -o "$tap_tmp/none.csv"
tap_ok 'but removed' test ! -e "$tap_tmp/none.csv"
fails 'a path that cannot be written fails at once' 'cannot write' scan -o "$tap_tmp/no/file"

urbus cpxb cpxb0 scan 0x070b,0x134e -o "$tap_tmp/bays.csv" --zone z --bus b &>/dev/null
printf '[bus b]\ntty = /dev/ttyRS0a\n[zone z]\n[bays a]\nfile = bays.csv\n' >"$tap_tmp/conf"
tap_like 'the daemon reads it' "$(urbusd --check -c "$tap_tmp/conf" 2>&1)" 'zone z: 2 places'

start urbus cpxb cpxb0 scan 0x070b,all -o "$tap_tmp/part.csv"
tap_await has_lines "$out" 3
kill "$started"
finish
tap_is 'an interrupted scan keeps what it found' "$(tail -n 1 "$tap_tmp/part.csv")" \
	'bay-070b,0x070b,,'
tap_like "'all' is every address of both widths" "$stderr" 'of 65790'

echo 8 >/sys/class/tty/ttyRS0a/rx_trigger
is_quick 'a port with a receive FIFO is quick enough too'

tap_done
