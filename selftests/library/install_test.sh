#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
# What `make install` leaves is enough to build and run a program.
# shellcheck disable=SC2154
. selftests/lib/tap.sh

root=$tap_tmp/root prefix=$tap_tmp/root/opt/urbus
library=$prefix/lib/liburbus.so.1

tap_ok 'make install' env -u MAKEFLAGS make install BUILD="$BUILD" DESTDIR="$root" \
	PREFIX=/opt/urbus KDIR="$tap_tmp/none" || tap_bail 'nothing is installed'

export PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig PKG_CONFIG_SYSROOT_DIR=$root
read -ra flags < <(pkg-config --cflags --libs liburbus)
compile=(cc -std=c99 -Wall -Wextra -Werror)

cat >"$tap_tmp/version.c" <<'END'
#include <stdio.h>
#include <urbus/urbus.h>
int main(void) { return printf("%s %s\n", urbus_version(), urbus_status_name(3)) < 0; }
END
tap_ok 'a program builds through pkg-config' \
	"${compile[@]}" -o "$tap_tmp/version" "$tap_tmp/version.c" "${flags[@]}"
version=$(pkg-config --modversion liburbus)
tap_is 'and runs' "$(LD_LIBRARY_PATH=$prefix/lib "$tap_tmp/version")" "$version timeout"
tap_is 'the command finds its library' "$("$prefix/bin/urbus" --version)" "urbus $version"

tap_ok 'watch_value builds' \
	"${compile[@]}" -o "$tap_tmp/example" userspace/examples/watch_value.c "${flags[@]}"
tap_ok 'read_frames builds without the library' \
	"${compile[@]}" -o "$tap_tmp/example" userspace/examples/read_frames.c -I"$prefix/include"
for header in "$prefix"/include/urbus/*.h; do
	tap_ok "${header##*/} stands alone" "${compile[@]}" -pedantic -fsyntax-only \
		-I"$prefix/include" "$header"
done

tap_like 'the soname' "$(readelf -d "$library")" 'soname: \[liburbus\.so\.1\]'
tap_is 'exactly the documented functions are exported, with a version' \
	"$(nm -D --defined-only "$library" | sed -n 's/.* [^A] //p' | sed 's/@@URBUS_[0-9]*$/()/' | sort)" \
	"$(sed -n 's/^ \* \(urbus_[a-z_]*()\) - .*/\1/p' "$prefix"/include/urbus/*.h | sort)"
tap_is 'the library neither prints nor exits' \
	"$(nm -D -u "$library" | grep -Ew 'stdout|stderr|printf|puts|perror|exit|abort')" ''
tap_ok 'the manual is installed' test -f "$prefix/share/man/man1/urbus-xfer.1"
tap_ok 'the example site passes its check' \
	"$prefix/bin/urbusd" --check -c "$prefix/share/doc/urbus/examples/urbusd.conf"
tap_done
