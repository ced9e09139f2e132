# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# A whole Debian system in QEMU, with no network. Its files are in the folder $work.

readonly BOOT_LIMIT=5400

# pack_job STEP...: the guest follows the manual and the tests of this checkout
pack_job() {
	echo "$*" >"$work/agenda"
	tar -cf "$work/job.tar" -C "$work" agenda -C "$top" README.md Documentation/install.rst \
		selftests/{lib/tap.sh,system} tools/{common.sh,packaging/manual}
}

# make_disk ROOT
make_disk() {
	cp -L "$1"/boot/vmlinuz-* "$work/kernel"
	cp -L "$1"/boot/initrd.img-* "$work/initrd"
	mke2fs -q -t ext4 -E lazy_itable_init=0 -d "$1" "$work/fresh.raw" 4G >/dev/null
	mke2fs -q -t ext4 -L state "$work/state.raw" 256M >/dev/null
}

# boot FROM TO STEP...: boots the disk FROM, runs the steps of selftests/system/steps, and leaves
# the changed disk as TO. FROM stays as it was, so that a boot can be repeated.
# With $read_only set, the root is never writable, and the second disk forgets its changes.
boot() {
	local from=$1 to=$2 results=$work/$2.tap started=$SECONDS pair mode=rw snapshot=off

	[[ ! ${read_only-} ]] || mode=ro snapshot=on
	# With random addresses, QEMU translates each program anew every time that it starts.
	local options=(root=/dev/vda "$mode" console=ttyS0 loglevel=5 panic=-1 oops=panic panic_on_warn=1
		cryptomgr.notests no_timer_check norandmaps mitigations=off fsck.mode=skip
		'modprobe.blacklist=ata_piix,ata_generic,floppy' systemd.show_status=error systemd.wants=install-test.service)
	# On a clock that counts instructions, a slow or busy host trips none of the guest's timeouts.
	local qemu=(qemu-system-x86_64 -nodefaults -no-user-config -display none -no-reboot
		-accel tcg -icount shift=0 -m 1536 -kernel kernel -initrd initrd -append "${options[*]}"
		-drive "file=$to,if=virtio,cache=unsafe" -serial "file:$to.console"
		-drive 'file=job.tar,if=virtio,format=raw,readonly=on' -device virtio-serial-pci
		-drive "file=state.raw,if=virtio,format=raw,cache=unsafe,snapshot=$snapshot"
		-chardev "file,id=results,path=$to.tap,append=on"
		-device 'virtserialport,name=results,chardev=results' -device qemu-xhci)

	# Two UARTs on one cable, and two FTDI adapters on another.
	for pair in uart ftdi; do
		qemu+=(-chardev "socket,id=${pair}0,path=$pair,server=on,wait=off"
			-chardev "socket,id=${pair}1,path=$pair")
	done
	qemu+=(-device 'isa-serial,chardev=uart0' -device 'isa-serial,chardev=uart1'
		-device 'usb-serial,chardev=ftdi0,serial=NEAR' -device 'usb-serial,chardev=ftdi1,serial=FAR')

	pack_job "${@:3}"
	: >"$results"
	qemu-img create -q -f qcow2 -b "$from" -F "${from##*.}" "$work/$to"
	say "booting for: ${*:3}"
	(cd "$work" && exec timeout --foreground $BOOT_LIMIT "${qemu[@]}") &
	tail --pid=$! -n +1 -f "$results"
	wait $! || die "QEMU failed or ran out of time; see $work/$to.console"

	if grep -qE '^(not ok|Bail out)' "$results" ||
		! grep -q '^1\.\.[1-9]' "$results"; then
		die "FAILED; the console is in $work/$to.console"
	fi
	say "that boot took $((SECONDS - started)) s"
}
