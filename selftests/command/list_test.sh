#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
# shellcheck disable=SC2154
. selftests/command/common.sh

expect 'no bus' 0 '' 'no bus is attached.*ldattach' urbus list
expect 'no bus, as JSON' 0 '[]' '^$' urbus list --json

attach_both
attach modbus1 ttyRS2a 9600
echo 1 >/sys/class/urbus/modbus1/listen_only
table='BUS      PROTOCOL  TTY      BAUD   HEALTH
cpxb0    cpxb      ttyRS1a  19200  idle
modbus0  modbus    ttyRS0a  19200  idle
modbus1  modbus    ttyRS2a  9600   idle (listen-only)'
expect 'the table' 0 "$table" '^$' urbus list
expect 'it needs no privilege' 0 "$table" '^$' as_nobody list
ln -s /dev/modbus1 /dev/meters
expect 'one bus, by a link, as JSON' 0 \
	'[{"bus":"modbus1","protocol":"modbus","tty":"ttyRS2a","baud":9600,'`
	`'"health":"idle","listen_only":true}]' '^$' urbus --json list /dev/meters
expect 'an absent bus' 1 '' 'cpxb9: no such bus.*cpxb0, modbus0, modbus1' urbus list cpxb9

health() {
	urbus list "$1" | awk 'NR == 2 { print $5 }'
}

urbus xfer cpxb0 1c27:10 >/dev/null
tap_is 'an answer is ok' "$(health cpxb0)" ok
tap_like 'counters' "$(urbus list --counters cpxb0 modbus0)" \
	'COUNTER +cpxb0 +modbus0.tx_bytes +4 +0.rx_bytes +4 +0.requests +1 +0.replies +1 +0'
tap_like 'counters as JSON' "$(urbus list -c -j cpxb0)" \
	'"counters":\{"tx_bytes":4,"rx_bytes":4,"requests":1,.*"doubtful_replies":0\}\}\]$'

urbus xfer modbus0 09:0300000001 &>/dev/null
tap_is 'only timeouts are silent' "$(health modbus0)" silent
respond 0 03030000000185e8 a55a3cc3
urbus xfer modbus0 03:0300000001 &>/dev/null
tap_is 'noise as well is failing' "$(health modbus0)" failing
urbus xfer modbus0 01:0300000002 >/dev/null
tap_is 'an answer among faults is degraded' "$(health modbus0)" degraded
yes 01:0300000002 | head -n 60 | urbus xfer modbus0 >/dev/null
tap_is 'many answers outweigh them' "$(health modbus0)" ok
tap_done
