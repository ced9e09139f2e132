#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
# Released programs link to symbols.txt. Add to it; never remove a line.
. selftests/lib/tap.sh

nm --dynamic --defined-only "$BUILD/lib/liburbus.so.1" | awk '$2 != "A" { print $3 }' |
	LC_ALL=C sort >"$tap_tmp/exported"
tap_ok 'the library exports exactly the listed symbols' \
	diff selftests/abi/symbols.txt "$tap_tmp/exported"
tap_done
