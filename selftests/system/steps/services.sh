# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# Each service does its work inside its sandbox.

write_port plant 'tty = /dev/ttyRS1a' 'protocol = modbus' 'timeout_us = 2000000'
echo '010300000002c40b 010304000000013bf3 3000' >/sys/class/rs485_sim/wire1/responder/add
tap_ok 'a Modbus port is attached' systemctl start urbus-attach@plant
tap_ok 'the gateway starts with no options' systemctl enable --now urbus-mbtcp@plant
read_through_gateway() {
	mbpoll -1 -o 5 -p 1502 -r 1 -c 2 127.0.0.1
}
eventually 'mbpoll reads through it' '\[1\]:\s+0.\[2\]:\s+1' read_through_gateway
eventually 'the page has the bays' 'A-1c00|garage' curl -s http://127.0.0.1:8485/api/status
eventually 'the broker has them' 'A-1c00.*free' \
	mosquitto_sub -h 127.0.0.1 -v -W 3 -t 'urbus/north/#'
# To judge the page, it must download it, save it and reach the daemon.
printf '%s\n' '[gtfs]' 'timetable = http://127.0.0.1:8485/' >/etc/urbus/gtfs.conf
tap_ok 'urbus-gtfs starts' systemctl start urbus-gtfs
eventually 'and tells the daemon that the page is no timetable' 'HTML' urbus status programs

users=()
for unit in urbus-attach@car-park urbusd urbus-mbtcp@plant urbus-mqtt urbus-gtfs urbus-web \
	urbus-sim@far-end; do
	facts=$(<"/proc/$(property $unit MainPID)/status")
	capabilities=0000000000000000
	[[ $unit != urbus-attach@* ]] || capabilities=0000000000001000
	tap_like "$unit is filtered, and has no capability to spare" "$facts" \
		"CapBnd:.$capabilities.*NoNewPrivs:.1.Seccomp:.2"
	users+=("$(awk '$1 == "Uid:" && $2 { print $2 }' <<<"$facts")")
	tap_run systemd-analyze security --threshold=20 $unit.service
	tap_is "$unit has an exposure of $(tail -n 1 <<<"$stdout" | grep -oE '[0-9]+\.[0-9]')" "$status" 0
done
tap_is 'each has a user of its own, and none is root' \
	"$(printf '%s\n' "${users[@]}" | sort -u | grep -c .)" 7
systemctl stop urbus-gtfs
tap_ok 'the daemon forgets urbus-gtfs' urbus-gtfs forget

useradd -m outsider
tap_like 'a user outside the group is refused the bus' \
	"$(as outsider 'urbus xfer /dev/urbus/plant 01:0300000002' 2>&1)" "join the group 'urbus'"
tap_like 'and the daemon' "$(as outsider 'urbus status' 2>&1)" '[Pp]ermission'
tap_is 'a member is served' "$(as installer 'urbus xfer /dev/urbus/plant 01:0300000002' 2>&1)" \
	'ok 01:030400000001'

daemon=$(property urbusd MainPID)
cp /etc/urbus/urbusd.conf "$tap_tmp"
echo 'adresses = 1' >>/etc/urbus/urbusd.conf
tap_run systemctl reload urbusd
tap_is 'reloading a bad file fails, and the daemon runs on' \
	"$((status != 0)) $(property urbusd MainPID)" "1 $daemon"
printf '%s\n' '[eco ring-road]' 'listen = 127.0.0.1:7001' |
	cat "$tap_tmp/urbusd.conf" - >/etc/urbus/urbusd.conf
tap_ok 'reloading a good one works' systemctl reload urbusd
eventually 'and opens its port' 127.0.0.1:7001 ss -Hltn
tap_ok 'root can make a backup' urbusd --backup "$tap_tmp/copy.db"

tap_is 'the watchdog has let a healthy daemon be' "$(property urbusd NRestarts)" 0
kill -STOP "$daemon"
eventually 'it restarts a stopped one' '^1$' property urbusd NRestarts
tap_like 'and says so' "$(logged urbusd)" 'Watchdog timeout'
ten_bays_are_free 'which polls again'

echo 1 >/sys/class/tty/ttyRS1a/hangup
eventually 'a port that is hung up is noticed' 'plant was detached' logged urbus-attach@plant
eventually 'and the gateway serves it again' '\[2\]:\s+1' read_through_gateway
