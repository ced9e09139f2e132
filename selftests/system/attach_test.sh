#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
# A port's file does what it says, or the port is refused and left as it was.
# shellcheck disable=SC2154
. selftests/system/common.sh

tty=/dev/ttyRS0a sim=/sys/class/tty/ttyRS0a
port=("tty = $tty" 'protocol = modbus')
# The flags of struct serial_rs485
readonly ON_SEND=0x03 AFTER_SEND=0x05 TERMINATED=0x23
respond 0 010300000002c40b 010304000000013bf3

for baud in 14400 28800 9600; do
	start_port "${port[@]}" "baud = $baud" 'parity = odd' 'stop_bits = 2'
	tap_is "$baud baud" "$(setting baud) $(urbus xfer "$bus" 01:0300000002)" \
		"$baud ok 01:030400000001"
	tap_like 'with its format' "$(stty -a -F $tty | xargs)" ' parenb parodd .* cstopb '
	stop_port
done

stty -F $tty 4800 -parenb -parodd -cstopb
rs485 $tty $AFTER_SEND 2 1 >/dev/null
state() {
	echo "$(stty -g -F $tty) $(rs485 $tty)"
}
before=$(state)

echo 7 >$sim/lacks
refused 'a speed that the port lacks' '3: .*runs at 1000000 baud when asked for 2000000' \
	"${port[@]}" 'baud = 2000000'
refused 'parity that it drops' '3: .*has no parity' "${port[@]}" 'parity = even'
refused 'a stop bit that it drops' '3: .*cannot use 2 stop bits' "${port[@]}" 'stop_bits = 2'
refused 'a polarity that it lacks' "3: .*only RTS off while sending; write 'direction = rts-inverted'" \
	"${port[@]}" 'direction = rts' 'rts_before_ms = 9'
refused 'termination that it lacks' '3: .*cannot switch its termination' \
	"${port[@]}" 'termination = on'
refused 'termination without RS-485 mode' "3: termination needs RS-485 mode.*'direction = rts'" \
	"${port[@]}" 'termination = on' 'direction = off'
tap_is 'after these, the port is as it was' "$(state)" "$before"
echo 0 >$sim/lacks

# mode_with NAME FIRMWARE_MODE EXPECTED_MODE LINE...
mode_with() {
	# shellcheck disable=SC2086
	rs485 $tty $2 >/dev/null
	start_port "${port[@]}" "${@:4}"
	tap_is "$1" "$(rs485 $tty) $(setting rts_delay_us)" "$3"
	stop_port
}
mode_with "the firmware's mode stays" "$TERMINATED 2 1" "$TERMINATED 2 1 3000"
mode_with 'and its delays and termination, with a direction' "$TERMINATED 2 1" "0x25 2 1 3000" \
	'direction = rts-inverted'
mode_with 'a delay that is given changes' "$ON_SEND 2 1" "$ON_SEND 0 1 1000" \
	'direction = rts' 'rts_before_ms = 0'
mode_with 'termination goes on' "$ON_SEND 0 0" "$TERMINATED 0 0 0" 'termination = on'
mode_with 'and off' "$TERMINATED 0 0" "$ON_SEND 0 0 0" 'termination = off'
mode_with "a long delay of the firmware's" "$ON_SEND 0 5" "$ON_SEND 0 5 5000"
tap_ok 'brings a warning' logged 'warning: the port holds the wire for 5 ms'
mode_with 'direction control goes off' "$ON_SEND 2 1" '0x00 0 0 0' 'direction = off'

for fifo in '1 0 0 0' '8 0 8 39' '8 16000 0 0'; do
	read -r trigger batch expected <<<"$fifo"
	echo "$trigger" >$sim/rx_trigger
	echo "$batch" >$sim/rx_batch_us
	start_port "${port[@]}"
	tap_is "the bus knows of trigger $trigger, batches $batch" \
		"$(setting rx_trigger rx_idle_bits)" "$expected"
	stop_port
done
echo 0 >$sim/rx_batch_us

# ask_for SECONDS: as a daemon does, which opens the bus again when it is back
ask_for() {
	local end=$((SECONDS + $1))

	while ((SECONDS < end)); do
		urbus xfer modbus0 01:0300000002 &>/dev/null
		sleep 2
	done
}
reopenings() {
	sed -n 's/.*no byte has come for \([0-9]*\) s; reopening.*/\1/p' "$log" | xargs
}

echo 1 >/sys/class/rs485_sim/wire0/responder/clear
start_port "${port[@]}" 'reopen_after_s = 16'
ask_for 60
tap_is 'a bus that never answered is not reopened' "$(reopenings)" ''
respond 0 010300000002c40b 010304000000013bf3
ask_for 10
echo 1 >/sys/class/rs485_sim/wire0/responder/clear
sleep 100
tap_is 'nor is one that is not asked' "$(reopenings)" ''
ask_for 150
tap_like 'a deaf one is, at longer and longer intervals' "$(reopenings)" '^(1[6-9]|20) 3[2-6] 6[4-8]$'
respond 0 010300000002c40b 010304000000013bf3
ask_for 10
: >"$log"
echo 1 >/sys/class/rs485_sim/wire0/responder/clear
ask_for 30
tap_like 'an answer starts those afresh' "$(reopenings)" '^(1[6-9]|20)$'
stop_port
tap_done
