#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
# 'urbus modbus' against a libmodbus server, on a simulated wire.
# shellcheck disable=SC2154
. selftests/command/common.sh

"$BUILD/selftests/peers/libmodbus_server" /dev/ttyRS0b >"$tap_tmp/ready" &
tap_await test -s "$tap_tmp/ready" || tap_bail 'the server did not start'
attach modbus0 ttyRS0a

# gives NAME STDOUT ARGUMENT...
gives() {
	expect "$1" 0 "$2" '^$' urbus modbus modbus0 "${@:3}"
}

gives 'input registers' $'0x0005 0x2005\n0x0006 0x2006' read 1 input 5 2 --hex
gives 'discrete inputs, in several requests' $'2 0\n3 1\n4 0\n5 0\n6 1' read 1 discrete 2 5 --chunk 2

# TYPE VALUE, and its bytes in each order. Each order has four registers of its own.
# shellcheck disable=SC2034
while read -r type value abcd cdab badc dcba; do
	address=0 count=1 shown='' expected='' frames=() wire=''
	[[ $type != string ]] || count=3
	for order in abcd cdab badc dcba; do
		bytes=${!order} options=(--type "$type" --order "$order")
		urbus modbus modbus0 write 1 holding $address "$value" "${options[@]}" --multiple
		shown+=$(urbus modbus modbus0 read 1 holding $address $count "${options[@]}"),
		expected+="$address $value,"
		printf -v frame '01:03%04x%04x' $address $((${#bytes} / 4))
		printf -v wire '%sok 01:03%02x%s\n' "$wire" $((${#bytes} / 2)) "$bytes"
		frames+=("$frame")
		address=$((address + 4))
	done
	tap_is "$type is stored in each order" "$(urbus xfer modbus0 "${frames[@]}")" "${wire%?}"
	tap_is "$type is read in each order" "$shown" "$expected"
done <<'END'
u16 65244 fedc fedc dcfe dcfe
s16 -2 fffe fffe feff feff
u32 4275878552 fedcba98 ba98fedc dcfe98ba 98badcfe
s32 -19088744 fedcba98 ba98fedc dcfe98ba 98badcfe
u64 18364758544493064720 fedcba9876543210 32107654ba98fedc dcfe98ba54761032 1032547698badcfe
s64 -81985529216486896 fedcba9876543210 32107654ba98fedc dcfe98ba54761032 1032547698badcfe
f32 77.5146 429b077a 077a429b 9b427a07 7a079b42
f64 -3.141592653589793 c00921fb54442d18 2d18544421fbc009 09c0fb214454182d 182d4454fb2109c0
string Hello 48656c6c6f00 6f006c6c4865 65486c6c006f 006f6c6c6548
END

gives 'floats are written' '' write 1 holding 0 77.5146 nan -inf -.5 -T f32
gives 'floats in JSON' '{"address":0,"value":77.5146,"registers":[17051,1914]}
{"address":2,"value":"nan","registers":[32704,0]}
{"address":4,"value":"-inf","registers":[65408,0]}
{"address":6,"value":-0.5,"registers":[48896,0]}' read 1 holding 0 4 -T f32 -j
gives 'a write in JSON' '{"status":"ok","address":0,"count":4,"unconfirmed":false}' \
	write 1 holding 0 0xffffffffffffffff -T u64 -j
gives '64 bits in JSON' \
	'{"address":0,"value":"18446744073709551615","registers":[65535,65535,65535,65535]}' \
	read 1 holding 0 -T u64 -j

gives 'a padded string' '' write 1 holding 0 $'\e\xf1' -T string --length 2
gives 'it stays text on a terminal' '0 \x1b\xf1' read 1 holding 0 2 -T string
gives 'and in JSON' '{"address":0,"value":"\u001B\u00F1","registers":[7153,0]}' \
	read 1 holding 0 2 -T string -j

gives 'one coil' '' write 1 coil 0 on
gives 'several coils' '' write 1 coil 7 1 0 1
tap_is 'the coils are set' "$(urbus xfer modbus0 01:0100000010)" 'ok 01:01028102'

# watch COUNT: monitors that many frames
watch() {
	start urbus monitor modbus0 -v -t 20000 -n "$@"
	tap_await test -s "$err"
}

watch 4
tap_is 'a long read' "$(urbus modbus modbus0 read 1 input 0 100 -T u32)" \
	"$(for ((i = 0; i < 200; i += 2)); do echo $i $(((0x2000 + i) * 65537 + 1)); done)"
finish
tap_like 'is split between values, as the monitor tells' "$stdout" \
	'read-input-registers first=0 count=124 values=8192,8193,.*first=124 count=76 values=8316,'

watch 4 --json
gives 'one register' '' write 1 holding 9 513
expect 'an exception' 1 '' 'slave 1, holding 200: .*illegal data address' \
	urbus modbus modbus0 read 1 holding 200
finish
tap_like 'the monitor names a write in JSON' "$stdout" \
	'"function_name":"write-register","first":9,"count":1,"values":\[513\]'
expect 'what was read before a failure is kept' 1 '199 8391' 'nothing was read from address 200' \
	urbus modbus modbus0 read 1 input 199 2 --chunk 1

gives 'a broadcast' '' write 0 holding 9 77
gives 'is obeyed' '9 77' read 1 holding 9

respond 0 03030000000185e8 0383026131
expect 'a scan finds those that answer or refuse' 0 $'1 ok\n3 exception: illegal data address' \
	'scanning.* of 4' urbus modbus modbus0 scan 1-3,9 -t 100
expect 'an empty scan fails' 1 '' 'no slave answered' urbus modbus modbus0 scan 10-11 -t 50
before=$(sent ttyRS0a frames)
expect 'a write to nobody' 1 '' 'no reply came' urbus modbus modbus0 write 9 holding 0 1 -t 50 -r 3
tap_is 'is not repeated' $(($(sent ttyRS0a frames) - before)) 1
attach cpxb0 ttyRS1a
expect 'a CPXB bus is refused' 1 '' 'cpxb' urbus modbus cpxb0 scan
tap_done
