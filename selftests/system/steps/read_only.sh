# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# After a boot with a read-only root.

tap_is 'nothing on the disk is writable but the state directories' \
	"$(for path in / /etc /usr /var{,/lib,/log,/tmp} /var/lib/urbus{,-mqtt}; do
		[[ ! -w $path ]] || echo "$path"; done | xargs)" '/var/lib/urbus /var/lib/urbus-mqtt'
tap_is '/tmp is in memory' "$(stat -f -c %T /tmp)" tmpfs
eventually 'the store has what it had' 'A-1c09 .*reserved' urbus status bays
tap_ok 'and takes a change' urbus parking open A-1c09
ten_bays_are_free 'the sensors are polled'
eventually 'the page is served' '^200$' curl -s -o /dev/null -w '%{http_code}' http://127.0.0.1:8485/
tap_is 'no unit of urbus has failed' "$(systemctl list-units --no-legend --state=failed 'urbus*')" ''
