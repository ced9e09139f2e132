# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# A converter's port, whose unit has no network. Perl plays the converter.

# shellcheck disable=SC2016
play_converter='
	$server = IO::Socket::INET->new(LocalAddr => "127.0.0.1:10001", Listen => 1, ReuseAddr => 1);
	$link = $server->accept;
	syswrite($link, "\x1c\x27\x01\xbb") while sysread($link, $request, 4);'

is_old=1
if [[ ! -e /etc/urbus/ports/gate.conf ]]; then
	is_old=''
	write_port gate 'tty = tcp://localhost:10001' 'protocol = cpxb'
	tap_ok "a converter's unit starts while it is away" systemctl start urbus-attach@gate
fi
eventually 'its status says that it is away' 'is away: Connection refused' \
	property urbus-attach@gate StatusText

perl -MIO::Socket::INET -e "$play_converter" &
converter=$!
eventually 'it connects by itself' ' is on tcp://localhost:10001' property urbus-attach@gate StatusText
eventually 'a bay is read through it' '^state=occupied$' \
	urbus cpxb /dev/urbus/gate --force get-bay-state 0x1c27
pid=$(property urbus-attach@gate MainPID)
tap_is 'its unit has no network and no capability' \
	"$(grep -c : "/proc/$pid/net/dev") $(awk '/^CapPrm/ { print $2 }' "/proc/$pid/status")" \
	'1 0000000000000000'
kill $converter

# Once it has come up by itself with a writable root too, later steps want it out of their way.
if [[ $is_old && -w /etc ]]; then
	systemctl stop urbus-attach@gate
	rm /etc/urbus/ports/gate.conf
fi
