#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# Naming bays by walking past them, and making one show itself.
# shellcheck disable=SC2154
. selftests/cpxb/common.sh

start_site 4800 sp3:0x070b sp3:0x134e sp3:0x224d sp3:0x931d sp2:0x4401 sp1:0x4402
all=0x070b,0x134e,0x224d,0x931d file=$tap_tmp/bays.csv
mkfifo "$tap_tmp/keys" "$tap_tmp/never"
exec 7<>"$tap_tmp/keys" 8<>"$tap_tmp/never"
# Each delivery, and each process, costs the emulator time.
echo 16 | tee /sys/class/tty/ttyRS0[ab]/rx_trigger >/dev/null

sleep() {
	read -rt "$1" -u 8 || true
}

has_said() {
	[[ $(<"$err") == *"$1"* ]]
}

learn_from_keys() {
	exec urbus cpxb cpxb0 learn "$@" <&7
}

# begin ARGUMENT...
begin() {
	start learn_from_keys "$@"
	tap_await has_said ready || tap_bail "learn did not start: $(<"$err")"
}

visit() {
	tell park "$1"
	sleep 0.3
	tell leave "$1"
	sleep 0.3
}

press() {
	echo "$*" >&7
	sleep 0.1
}

rows() {
	sed 1d "$file" | xargs -d '\n'
}

begin $all A09 -o "$file" --zone level1 --bus b
for address in 0x931d 0x070b 0x931d 0x224d 0x134e; do
	visit $address
done
finish
tap_is 'bays are named once, in the order of the walk' "$status $stdout" \
	$'0 A09 0x931d\nA10 0x070b\nA11 0x224d\nA12 0x134e'
tap_is 'and written in that order' "$(<"$file")" 'bay,address,zone,bus
A09,0x931d,level1,b
A10,0x070b,level1,b
A11,0x224d,level1,b
A12,0x134e,level1,b'
fails 'a finished file has nothing to learn' 'names all these' learn $all -o "$file"

rm "$file"
begin $all -o "$file"
visit 0x070b
visit 0x134e
press undo
tap_is 'undo takes back a bay' "$(rows)" 'B001,0x070b,,'
press skip
visit 0x134e
tap_is 'skip leaves out a name' "$(rows)" 'B001,0x070b,, B003,0x134e,,'
press name B001
tap_ok 'a name cannot be given twice' grep -q 'in the file already' "$err"
press name 'C,9'
visit 0x224d
press 'done'
finish
tap_is 'name starts another row' "$(tail -n 1 "$file")" '"C,9",0x224d,,'
tap_like 'the sensors that are left are listed' "$status $stderr" '^0 .*without a name \(1\): 0x931d'

begin $all -o "$file"
visit 0x070b
visit 0x931d
finish
tap_is 'a second walk adds to the file, and counts on' "$stdout" 'C,10 0x931d'

: >"$file"
tell park 0x070b
tell kill 0x224d
begin $all -o "$file"
tap_ok 'occupied bays are listed at the start' grep -q 'occupied.*: 0x070b' "$err"
tap_ok 'so are silent sensors' grep -q 'do not answer.*: 0x224d' "$err"
tell leave 0x070b
sleep 0.5
tap_is 'a car that leaves names no bay' "$(rows)" ''
tell park 0x931d
sleep 0.5
visit 0x134e
kill "$started"
finish
tap_is 'an interrupted walk keeps its bays' "$status $(rows)" '0 B001,0x931d,, B002,0x134e,,'
tap_like 'a bay that stayed occupied is doubted' "$stderr" 'perhaps triggered by a car.*: B001'
tell leave 0x931d

printf 'address;bay\n0x070b;A1\n' >"$tap_tmp/other.csv"
fails 'a file of another layout is not added to' 'does not begin with' \
	learn $all -o "$tap_tmp/other.csv"

is_blinking() {
	[[ $(urbus cpxb cpxb0 get-running-tests "$1") == floor-test=yes* ]]
}

start urbus cpxb cpxb0 identify "@$file:B002" 8
sleep 7
tap_ok 'a bay blinks for longer than one floor test' is_blinking 0x134e
finish
tap_is 'and then stops' "$status $(is_blinking 0x134e || echo stopped)" '0 stopped'
truth_is 'its light is its own' 0x134e '"light_forced":false'

tell park 0x134e
start urbus cpxb cpxb0 identify 0x134e
tap_await is_blinking 0x134e
kill "$started"
finish
tap_is 'an interrupt stops it, over a car too' "$(is_blinking 0x134e || echo stopped)" stopped
works 'an SP2 blinks once' ok identify 0x4401
fails 'an SP1 cannot' 'SP1 cannot blink' identify 0x4402

tap_done
