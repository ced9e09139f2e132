#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: host timeout=1200
# Both protocols in RS-485 mode, through the real imx and pl011 drivers, to a peer on the host.
. selftests/lib/tap.sh

declare -rA TTY=([armhf]=ttymxc1 [arm64]=ttyAMA0) FIFO=([armhf]='8 39' [arm64]='8 31')
# The UART's data register, its control register, and the bit there that is clear while RTS is on
declare -rA REGISTERS=([armhf]='0x21e8040 0x21e8084 0x1000' [arm64]='0x9000000 0x9000030 0x800')

# play BOARD PROTOCOL PEER...: runs the guest's part
play() {
	local cable peer

	rm -f "$tap_tmp"/{far,socket,peer}
	: >"$tap_tmp/trace"
	socat "PTY,link=$tap_tmp/far,rawer" "UNIX-LISTEN:$tap_tmp/socket" &
	cable=$!
	tap_await test -e "$tap_tmp/far" -a -S "$tap_tmp/socket" || tap_bail 'no cable'
	"${@:3}" "$tap_tmp/far" >"$tap_tmp/peer" 2>/dev/null &
	peer=$!
	tap_await test -s "$tap_tmp/peer" || tap_bail 'no peer'

	tap_run env BUILD="$BUILD/$1" tools/vm/arm/run --kernel "$1" --uart "$tap_tmp/socket" \
		--trace "$tap_tmp/trace" -- bash selftests/arm/guest.sh "$2" "/dev/${TTY[$1]}"
	# shellcheck disable=SC2154
	tap_is "$1, $2: the kernel has no complaint" "$status $stderr" '0 '
	kill $peer $cable 2>/dev/null
	wait
}

said() {
	# shellcheck disable=SC2154
	sed -n "s/^$1: //p" <<<"$stdout"
}

# frames BOARD: the bytes that were sent each time that RTS was on, and a "!" for any while it was off
frames() {
	local data control bit address value sent=0 on=0

	read -r data control bit <<<"${REGISTERS[$1]}"
	while read -r address value; do
		if [[ $address == "$control" ]]; then
			on=$((!(value & bit)))
			((on || !sent)) || { echo $sent; sent=0; }
		elif ((on)); then
			sent=$((sent + 1))
		else
			echo '!'
		fi
	done < <(sed -En "s/.* addr ($data|$control) value (0x[0-9a-f]+) .*/\\1 \\2/p" "$tap_tmp/trace") |
		xargs
}

for board in armhf arm64; do
	play $board modbus "$BUILD/selftests/peers/libmodbus_server"
	tap_is "$board: the port is attached" "$(said attached)" "modbus0 ${TTY[$board]}"
	tap_is "$board: it is in RS-485 mode" "$(said mode)" '0x03 0 0'
	tap_is "$board: its FIFO is known" "$(said fifo)" "${FIFO[$board]}"
	tap_is "$board: libmodbus is read and written" "$(said replies)" \
		'ok 01:030410001001 ok 01:0600010d0a ok 01:03020d0a'
	tap_is "$board: RTS switches around each frame" "$(frames $board)" '8 8 8'
	tap_like "$board: it has no termination to switch" "$(said termination)" 'cannot switch'

	play $board cpxb /usr/bin/python3 selftests/arm/sensor.py
	tap_is "$board: the bus knows of the RTS delay" "$(said mode)" '0x03 30 0 30000'
	tap_is "$board: a broadcast leaves, and a bay is read" "$(said replies)" 'sent ok 1c27:01'
	tap_is "$board: so too with ldattach alone" "$(said 'by ldattach')" 'sent ok 1c27:01 0'
	tap_is "$board: the sensor heard all" "$(xargs <"$tap_tmp/peer")" \
		'ready 00001919 1c271053 00001a1a 1c271053'
	tap_is "$board: RTS switches around each of those" "$(frames $board)" '4 4 4 4'
done
tap_done
