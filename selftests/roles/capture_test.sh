#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Wireshark reads what urbus monitor captures. tshark is far quicker outside the VM.
# selftest: host
. selftests/lib/tap.sh

# The guest sees the build folder, but not the host's /tmp.
captures=$(mktemp -d "$BUILD/captures.XXXXXX")
trap 'rm -rf "$captures" "$tap_tmp"' EXIT
tools/vm/run --kernel "${KERNELS##* }" --share "$captures" -- \
	selftests/roles/make_captures.sh "$captures" >"$tap_tmp/log" 2>&1 ||
	tap_bail "the VM made no captures: $(<"$tap_tmp/log")"

# decode NAME OPTION...: with no preferences but those given
decode() {
	WIRESHARK_CONFIG_DIR=$tap_tmp tshark -r "$captures/$1.pcap" -T fields -E separator='|' \
		"${@:2}" 2>"$tap_tmp/log" | tr -s ' ' | sed 's/| /|/; s/ |/|/'
}

tap_is 'Modbus is decoded with no set-up' "$(decode modbus -e exported_pdu.p2p_dir \
	-e exported_pdu.dst_port -e _ws.col.Protocol -e mbrtu.unit_id -e modbus.func_code \
	-e modbus.word_cnt -e modbus.regval_uint16 -e modbus.exception_code -e data.data \
	-e _ws.malformed)" '0|502|Modbus RTU|1|3|2||||
1|0|Modbus RTU|1|3||0,1|||
0|502|Modbus RTU|1|3|1||||
1|0|Modbus RTU|1|3|||2||
0|502|Modbus RTU|1|6|||||
1||modbus echo||||||0106000100051809|
1|0|Modbus RTU|1|6|||||
1|0|Modbus RTU|2|3||0,1|||
1||modbus junk checksum||||||010304000000023bf3|'

tap_is 'CRCs are good, and the ports tell even a write from its reply' "$(decode modbus -Y mbrtu \
	-o mbrtu.crc_verification:TRUE -o mbrtu.tcp.port:502 -e mbrtu.crc16.status \
	-e _ws.col.Info | cut -d: -f1 | paste -sd' ')" \
	'1|Query 1|Response 1|Query 1|Response 1|Query 1|Response 1|Response'

tap_is 'times are those that were printed' \
	"$(decode modbus -e frame.time_epoch | cut -c-17)" \
	"$(cut -d' ' -f1 "$captures/modbus.txt" | date -f - +%s.%6N)"

tap_is 'CPXB is named plain data, whole after a signal' \
	"$(decode cpxb -e exported_pdu.p2p_dir -e _ws.col.Protocol -e data.data)" \
	'0|cpxb request|1c271053
1|cpxb reply|1c2701bb
0|cpxb request|0540043034353719
1|cpxb reply|05
1|cpxb junk noise|a5c3e7'

tap_is 'a loss is a packet' "$(decode loss -e _ws.col.Protocol)" $'lost 4\nModbus RTU'
tap_done
