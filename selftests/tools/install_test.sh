#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
# Installing the modules, whichever way a kernel's build lists them.
. selftests/lib/tap.sh

built=$tap_tmp/built root=$tap_tmp/root
install -D -t "$built/drivers" "$(modinfo -n urbus)" || tap_bail 'no module'

# installs NAME LINE
installs() {
	echo "$2" >"$built/modules.order"
	rm -rf "$root"
	tools/kernel/install "$built" "$root" >/dev/null
	tap_ok "$1" cmp "$built/drivers/urbus.ko" "$root/lib/modules/$(uname -r)/updates/urbus.ko"
}

installs 'a module by its whole path, as in Linux 6.1' "$built/drivers/urbus.ko"
installs 'an object by its whole path, as in 6.12' "$built/drivers/urbus.o"
installs 'an object by a relative path, as in 7.3' drivers/urbus.o
tap_done
