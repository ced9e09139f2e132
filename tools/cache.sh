# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Sourced by the scripts that unpack Debian's packages into the cache, without installing them.
# shellcheck source=tools/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/common.sh"

apt_options=()

# Private package lists need no root, and are never too old for the archive.
apt_private() {
	"$1" -qq -o Dir::State::Lists="$work/lists" -o Dir::Cache="$work/apt" \
		-o APT::Sandbox::User="$(id -un)" "${apt_options[@]}" "${@:2}"
}

# use_architecture NAME: as on a machine of that architecture with nothing installed
use_architecture() {
	apt_options=(-o "APT::Architecture=$1" -o "APT::Architectures=$1,amd64"
		-o Dir::State::status=/dev/null -o Debug::NoLocking=true)
}

no_offer() {
	die "apt does not offer $1; this needs Debian 12 or 13 on amd64, with its security updates"
}

# dependencies PACKAGE PATTERN
dependencies() {
	apt_private apt-cache depends "$1" | awk '/Depends:/ { print $2 }' | grep -E "$2" || no_offer "$1"
}

# unpack PACKAGE...: into the folder root
unpack() {
	local deb

	say "unpacking $* into $target"
	apt_private apt-get download "$@"
	for deb in *.deb; do
		dpkg-deb -x "$deb" root
		rm "$deb"
	done
}

# fill_cache NAME COMMAND...: unless the cache has NAME, runs a command that makes it as out/.
# It is made again when the text in $recipe has changed.
fill_cache() {
	target=$cache/$1
	mkdir -p "$cache"
	exec 9>"$target.lock"
	flock 9
	[[ ! -d $target || $(cat "$target/recipe" 2>/dev/null) != "${recipe-}" ]] || return 0

	work=$(mktemp -d "$target.XXXXXX")
	trap 'rm -rf "$work"' EXIT
	cd "$work" || exit
	mkdir -p out lists/partial apt/archives/partial
	apt_private apt-get update || say "some package lists are missing; trying with the others"
	"${@:2}"
	printf '%s' "${recipe-}" >out/recipe
	rm -rf "$target"
	mv out "$target"
}

# is_offered PACKAGE
is_offered() {
	[[ $(apt_private apt-cache show "$1" 2>/dev/null) ]]
}

# headers_of META_PACKAGE
# Debian replaces a kernel's headers before it has signed the new image. Until then the meta
# package names headers that are gone, so take the newest of the same series and flavour.
headers_of() {
	local named pattern

	named=$(apt_private apt-cache depends "$1" | grep -o 'linux-headers-[0-9][^>]*' | tail -n 1)
	[[ $named =~ ^(linux-headers-[0-9]+\.[0-9]+\.)(.*) ]] || no_offer "$1"
	if is_offered "$named"; then
		echo "$named"
		return
	fi
	pattern=$(sed -E 's/\+/[+]/; s/[0-9]+/[0-9]+/g' <<<"${BASH_REMATCH[2]}")
	apt_private apt-cache pkgnames "${BASH_REMATCH[1]}" | grep -Ex "${BASH_REMATCH[1]}$pattern" |
		sort -V | tail -n 1 | grep . || no_offer "$named"
}

# unpack_image RELEASE
unpack_image() {
	if is_offered "linux-image-$1"; then
		unpack "linux-image-$1"
	else
		unpack "linux-image-$1-unsigned"
	fi
}

# unpack_headers META_PACKAGE: makes out/build, for kbuild, and out/release
unpack_headers() {
	local headers parts

	headers=$(headers_of "$1")
	parts=$(dependencies "$headers" '^linux-(kbuild-|headers-.*-common)')
	# kbuild's own programs run on the host, whatever the kernel is for.
	# shellcheck disable=SC2001
	parts=$(sed 's/^linux-kbuild-[^:]*$/&:amd64/' <<<"$parts")
	# shellcheck disable=SC2086
	unpack "$headers" $parts

	echo "${headers#linux-headers-}" >out/release
	mkdir -p out/usr/lib
	mv root/usr/src out/usr
	mv root/usr/lib/linux-kbuild-* out/usr/lib
	ln -s "usr/src/$headers" out/build
	sed -i "s|/usr/src/|$target/usr/src/|" out/build/Makefile
}
