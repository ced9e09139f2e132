# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
# Attaches /dev/modbus0 to one port, and exercises a real Modbus server on another.
. selftests/lib/tap.sh

readonly NODE=/dev/modbus0 BUS=/sys/class/urbus/modbus0
declare -rA SERVERS=(
	[libmodbus]=$BUILD/selftests/peers/libmodbus_server
	[pymodbus]=selftests/peers/pymodbus_server.py
)

stop() {
	kill "$1"
	wait "$1"
} 2>/dev/null

# attach TTY: sets attacher
attach() {
	ldattach --debug --speed 19200 -8 -n -1 12 "$1" >"$tap_tmp/ldattach" 2>&1 &
	attacher=$!
	tap_await test -c $NODE || tap_bail "ldattach made no node: $(<"$tap_tmp/ldattach")"
}

detach() {
	stop "$attacher"
	tap_await test ! -e $NODE || tap_bail 'the node outlived ldattach'
}

server_settled() {
	[[ -s $tap_tmp/ready || ! -d /proc/$server ]]
}

# start_server NAME TTY: sets server
start_server() {
	: >"$tap_tmp/ready"
	"${SERVERS[$1]}" "$2" >"$tap_tmp/ready" &
	server=$!
	TAP_PATIENCE=300 tap_await server_settled
	[[ -s $tap_tmp/ready ]] || tap_bail "$1 did not start on $2"
}

# The replies that xfer prints, on one line. The long timeout is for a starved emulator.
xfer() {
	urbus xfer --timeout 20000 --retries 0 $NODE "$@" 2>&1 | paste -sd ,
}

# words FIRST COUNT: consecutive 16-bit values in hex
words() {
	local i

	for ((i = 0; i < $2; i++)); do
		printf %04x $(($1 + i))
	done
}

check_reads() {
	tap_is "$1: coils, inputs and registers are read" \
		"$(xfer 01:0300000002 01:0400050001 01:020000000a 01:0100000008)" \
		'ok 01:030410001001,ok 01:04022005,ok 01:02024902,ok 01:010100'
	tap_is "$1: the longest read" "$(xfer 01:030000007d)" "ok 01:03fa$(words 0x1000 125)"
	tap_like "$1: a read past the table is an exception" "$(xfer 01:0300c80001)" \
		'(^|,)exception 01:8302(,|$)'
}

check_writes() {
	# A tty that is not raw would alter or swallow these bytes.
	tap_is "$1: control characters are written and read back" \
		"$(xfer 01:0600010d0a 01:1000020003061113037fff00 01:0300010004)" \
		'ok 01:0600010d0a,ok 01:1000020003,ok 01:03080d0a1113037fff00'
	tap_is "$1: coils are written and read back" \
		"$(xfer 01:050000ff00 01:0f0008000801a5 01:0100000010)" \
		'ok 01:050000ff00,ok 01:0f00080008,ok 01:010201a5'
	tap_is "$1: the longest write" \
		"$(xfer "01:100000007bf6$(words 0x7000 123)" 01:030000007b)" \
		"ok 01:100000007b,ok 01:03f6$(words 0x7000 123)"
	tap_is "$1: a masked write, then a write and read in one" \
		"$(xfer 01:16000000f20025 01:17000000020001000102beef)" \
		'ok 01:16000000f20025,ok 01:17040005beef'
}

check_run() {
	local i frames=() expected=()

	for ((i = 0; i < 50; i++)); do
		frames+=("01:04$(words $i 1)0001")
		expected+=("ok 01:0402$(words $((0x2000 + i)) 1)")
	done
	tap_is "$1: 50 reads in a row each get their own value" "$(xfer "${frames[@]}")" \
		"$(IFS=,; echo "${expected[*]}")"
}

# Back to back, a starved server would take the broadcast and the read for one frame.
check_broadcast() {
	local sent

	sent=$(xfer 00:0600051234)
	sleep 1
	tap_is "$1: a broadcast is acted on" "$sent,$(xfer 01:0300050001)" 'sent,ok 01:03021234'
}

# check_server NAME OUR_TTY ITS_TTY
check_server() {
	local label="$1 on ${3##*/}"

	start_server "$1" "$3"
	attach "$2"
	check_reads "$label"
	check_writes "$label"
	check_run "$label"
	check_broadcast "$label"
	tap_is "$label: nothing was counted as an error" \
		"$(cd $BUS/statistics && grep -vx 0 timeouts noise_bytes ./*_errors ./*_replies)" ''
	detach
	stop "$server"
}
