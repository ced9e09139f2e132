#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
# What the goals need on each release of Debian, and what they say elsewhere.
# shellcheck disable=SC2154
. selftests/lib/tap.sh

# on ID VERSION COMMAND...
on() {
	printf 'ID=%s\nVERSION_ID="%s"\n' "$1" "$2" >"$tap_tmp/os-release"
	tap_run env OS_RELEASE="$tap_tmp/os-release" "${@:3}"
}

on debian 12 tools/deps --list vm
tap_like "Debian 12's kernels need its compiler" "$stdout" ' gcc-12 '
on debian 13 tools/deps --list vm
tap_like "and Debian 13's need theirs" "$stdout" ' gcc-14 '
on debian 13 tools/kernel/fetch 6.1
tap_like 'which has no Linux 6.1' "$status $stderr" '^1 .*use KERNELS=6.12'

for job in demo test; do
	on fedora 42 tools/deps $job
	tap_like "$job elsewhere names what it needs" "$status $stderr" \
		'^1 .*needs Debian 12 or 13.*container.* qemu-system-x86 '
done
tap_done
