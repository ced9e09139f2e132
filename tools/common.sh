# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
# Sourced by the scripts under tools/.

set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

top=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
build=$(cd "$top" && realpath -m "${BUILD:-build}")
cache=${URBUS_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/urbus}

say() {
	echo "${0#"$top"/}: $*" >&2
}

die() {
	say "$@"
	exit 1
}

# built_modules FOLDER: their paths. Kernels differ in naming objects or modules, and from where.
built_modules() {
	local module

	while read -r module; do
		[[ $module == /* ]] || module=$1/$module
		echo "${module%.*}.ko"
	done <"$1/modules.order"
}

# add_line_counts SUM FOLDER: adds gcov's counts to those in SUM, which the first call makes
add_line_counts() {
	if [[ -d $1 ]]; then
		gcov-tool-12 merge -o "$1" "$1" "$2"
	else
		cp -R "$2" "$1"
	fi
}

as_root() {
	if ((EUID == 0)); then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		die "sudo is missing; run this as root, then try again: $*"
	fi
}
