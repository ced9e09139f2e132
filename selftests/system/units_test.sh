#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
# The units, rules and users as `make install` leaves them. `make test-install` runs them.
# shellcheck disable=SC2154
. selftests/lib/tap.sh

root=$tap_tmp/root prefix=$tap_tmp/root/usr/local
make=(env -u MAKEFLAGS make BUILD="$BUILD" DESTDIR="$root" KDIR="$tap_tmp/none")

tap_ok 'make install' "${make[@]}" install || tap_bail 'nothing is installed'

for name in urbus-attach@ urbus-dial@ urbusd urbus-mbtcp@ urbus-mqtt urbus-gtfs urbus-web \
	urbus-sim@; do
	unit=$prefix/lib/systemd/system/$name.service
	tap_run systemd-analyze security --offline=true --threshold=20 "$unit"
	tap_is "$name has an exposure of 2.0 or less" "$status" 0
	tap_is 'systemd understands every line' "$(grep -F "$unit:" <<<"$stderr")" ''
	tap_ok 'its program is there' test -x "$root$(sed -n 's/^ExecStart=\([^ ]*\).*/\1/p' "$unit")"
	# Each release of systemd weighs the settings anew, and the manual's figures are of 252.
	exposure=$(tail -n 1 <<<"$stdout" | grep -oE '[0-9]+\.[0-9]')
	[[ $(systemd-analyze --version) = 'systemd 252 '* ]] || exposure='[0-2]\.[0-9]'
	tap_like 'the manual has its exposure' "$(grep "^\`\`$name" Documentation/install.rst)" \
		" $exposure\$"
done
tap_is 'no placeholder is left' "$(grep -rlI '@[A-Z]\+@' "$prefix/lib")" ''

mkdir "$root/etc"
tap_like 'the users can be made' "$(systemd-sysusers --dry-run --root="$root" 2>&1)" \
	"group 'urbus'.*user 'urbus-gtfs'.*user 'urbus-mqtt'.*user 'urbusd'"

for example in "$prefix"/share/doc/urbus/examples/ports/*; do
	tap_ok "${example##*/} passes its check" urbus-attach check "$example"
done

echo mine >"$prefix/bin/urbus-backup"
tap_ok 'make uninstall' "${make[@]}" uninstall
tap_is 'removes our files, and no others' "$(find "$root" ! -type d)" "$prefix/bin/urbus-backup"
tap_done
