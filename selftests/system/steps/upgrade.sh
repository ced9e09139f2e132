# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# Installing the programs over themselves runs the scripts of an upgrade.

main_pids() {
	for unit; do
		property "$unit" MainPID
	done
}

urbus parking reserve A-1c08 >/dev/null
services=(urbusd urbus-mbtcp@plant urbus-web)
before=$(main_pids "${services[@]}") attached=$(main_pids urbus-attach@car-park)
tap_ok 'the packages are upgraded' \
	dpkg -i /home/installer/urbus/build/deb/urbus{,d,-mbtcp,-web}_*.deb
tap_is 'the services run anew' \
	"$(main_pids "${services[@]}" | grep -cvxF -e 0 -e "$before")" ${#services[@]}
tap_is 'the port stayed attached' "$(main_pids urbus-attach@car-park)" "$attached"
eventually 'the store is the same' 'A-1c08 .*reserved' urbus status bays
