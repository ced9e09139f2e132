# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
# Sourced by the scripts under tools/.

set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

top=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
build=$(cd "$top" && realpath -m "${BUILD:-build}")
cache=${URBUS_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/urbus}

# 12 or 13 on those releases of Debian, and otherwise empty. The compiler is that of its kernels.
# shellcheck source=/dev/null
debian=$(if . "${OS_RELEASE:-/etc/os-release}" 2>/dev/null &&
	[[ ${ID-} == debian && ${VERSION_ID-} == 1[23] ]]; then echo "$VERSION_ID"; fi)
gcc_version=$((debian == 13 ? 14 : 12))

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
		"gcov-tool-$gcc_version" merge -o "$1" "$1" "$2"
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

# debian_sources SUITE: lines for sources.list, with the mirrors that this machine uses
debian_sources() {
	local mirror release

	# shellcheck disable=SC2016
	apt-get indextargets --format '$(REPO_URI) $(RELEASE)' 'Origin: Debian' 'Identifier: Packages' |
		sort -u | while read -r mirror release; do
		case $1:$release in
		bookworm:*-security | trixie:*-security) echo "deb $mirror $1-security main" ;;
		*:*-*) ;;
		*) echo "deb $mirror $1 main" ;;
		esac
	done | sort -u | grep . || die "apt knows no source of Debian; add one, and run 'apt-get update'"
}

apt_network_options() {
	apt-config dump | grep -iE '^Acquire::(Check-|https?::Proxy)' || echo //
}

# in_root FOLDER COMMAND: in that Debian root, whose mounts and processes end with the command
in_root() {
	# shellcheck disable=SC2016
	unshare --mount --pid --fork sh -ec '
		mount --bind "$0" "$0"
		mount -t proc proc "$0/proc"
		mount --rbind /dev "$0/dev"
		mount --rbind /sys "$0/sys"
		# As switch_root does. In a plain chroot, tests could not make user namespaces.
		cd "$0" && mount --move . /
		exec chroot . env -i PATH=/usr/sbin:/usr/bin HOME=/root bash -ec "$1"' \
		"$1" "$2" </dev/null
}
