#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: make_captures.sh FOLDER
# The part of capture_test.sh that runs in the VM.
. selftests/roles/common.sh

attach_both
monitor modbus0 --count 9 -w /tmp/modbus.pcap
make_modbus_traffic
finish
cp "$out" /tmp/modbus.txt

monitor cpxb0 -w -
make_cpxb_traffic
kill "$started"
wait "$started"
cp "$out" /tmp/cpxb.pcap

monitor modbus0 --count 1 -w /tmp/loss.pcap
overrun_monitor
finish
cp /tmp/{modbus,cpxb,loss}.pcap /tmp/modbus.txt "$1"
