# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# The QEMU command line for tools/vm/run, whose options it reads and in whose work folder it runs.

readonly BOOT_LIMIT=300

make_initramfs() {
	local module order=10

	mkdir -p root/bin root/modules
	cp /bin/busybox root/bin
	cp "$top/tools/vm/init" root
	while read -r module; do
		cp "$module" "root/modules/$((order++))-${module##*/}"
	done < <(modprobe -C /dev/null -d "$work/job" -S "$(<"$kernel/release")" -a --show-depends \
		virtio_pci virtio_console 9pnet_virtio 9p overlay |
		awk '$1 == "insmod" && !seen[$2]++ { print $2 }')
	strip --strip-debug -o "root/modules/$order-busy_9p.ko" "$transport"
	(cd root && find . | cpio --quiet -o -H newc -R 0:0) >initramfs
}

# add_output NAME NUMBER: the guest's /dev/vport0pNUMBER, whose bytes land in the file NAME
add_output() {
	: >"$1"
	qemu+=(-chardev "file,id=$1,path=$1,append=on" -device "virtserialport,nr=$2,chardev=$1")
}

# add_pair NAME DEVICE: two ports and a null-modem cable
add_pair() {
	qemu+=(-chardev "socket,id=${1}0,path=$1,server=on,wait=off" -chardev "socket,id=${1}1,path=$1"
		-device "$2,chardev=${1}0" -device "$2,chardev=${1}1")
}

describe_machine() {
	local folder=local,security_model=none,multidevs=remap terminal=null megabytes=1024
	# With random addresses, QEMU translates each program anew every time that it starts.
	local options=(console=ttyS0 loglevel=5 panic=-1 oops=panic panic_on_warn=1
		cryptomgr.notests no_timer_check printk.devkmsg=on norandmaps)

	if [[ $series == debug ]]; then
		# ACPI's interpreter would take most of the boot, and kmemleak reads up on every page.
		options+=(initcall_blacklist=acpi_init pci=noacpi pnpacpi=off)
		megabytes=384
	elif [[ $real_clock ]]; then
		# These runs look for races, so Debian's kernels check what they can of freed memory.
		options+=('slub_debug=ZP,kmalloc-*')
	fi

	qemu=(qemu-system-x86_64 -nodefaults -no-user-config -display none -no-reboot
		-accel tcg -m "$megabytes" -kernel "$kernel/vmlinux" -initrd initramfs
		-append "${options[*]}" -serial file:console -device virtio-serial-pci
		-virtfs "$folder,path=/,mount_tag=host,readonly=on"
		-virtfs "$folder,path=job,mount_tag=job,readonly=on"
		-virtfs "$folder,path=share/,mount_tag=share")
	add_output stdout 2
	add_output stderr 3
	[[ ! $real_clock && $series != debug ]] || qemu+=(-smp 2)
	[[ $real_clock ]] || qemu+=(-icount 'shift=0,sleep=off' -rtc clock=vm)
	if [[ $ports ]]; then
		qemu+=(-device qemu-xhci)
		add_pair uart isa-serial
		add_pair ftdi usb-serial
	fi
	# With restrict, the guest can reach nothing.
	[[ ! $forward ]] || qemu+=(-device 'virtio-net-pci,netdev=net,romfile='
		-netdev "user,id=net,restrict=on,ipv6=off,hostfwd=tcp:127.0.0.1:$forward-:$forward")
	[[ ! $shell ]] || terminal=stdio,signal=off
	qemu+=(-chardev "$terminal,id=tty" -device 'virtconsole,chardev=tty')
}

monitor_commands() {
	local deadline=$((SECONDS + BOOT_LIMIT))

	until grep -qs -e 'vm: ready' -e 'Kernel panic' console || [[ -e exited ]]; do
		((SECONDS < deadline)) || break
		sleep 0.05
	done
	printf '%s\n' stop 'migrate_set_parameter max-bandwidth 10G' 'migrate "exec:cat >state"' \
		'info migrate' quit
}

# save_machine FILE: boots as far as init's wait for the status port, here left unconnected
save_machine() {
	monitor_commands | {
		"${qemu[@]}" -device virtserialport,nr=1 -monitor stdio \
			-global migration.store-global-state=off >monitor 2>&1 || true
		touch exited
	}
	if ! grep -qs 'vm: ready' console || ! grep -q 'status: completed' monitor; then
		tail -n 40 console monitor >&2
		die "cannot boot and save kernel $series"
	fi
	: >console
	mv state "$1.new"
	mv "$1.new" "$1"
}

# Emulating a boot takes ten seconds and more, so it is done once for each kind of machine.
resume_saved_machine() {
	local kind=$build/vm/$series/clock$((real_clock)) state

	state=$kind-$({
		echo "${qemu[*]}"
		cat "$top/tools/vm/init" "$kernel/release"
		stat -Lc '%s %Y' "$kernel/vmlinux" "$transport" "$(command -v "${qemu[0]}")"
	} | cksum | cut -d ' ' -f 1).state
	{
		flock 9
		if [[ ! -f $state ]]; then
			rm -f "$kind"-*.state
			save_machine "$state"
		fi
	} 9>"$kind.lock"
	exec 8<"$state"
	qemu+=(-incoming fd:8)
}

# Sets qemu.
prepare_machine() {
	make_initramfs
	describe_machine
	# QEMU cannot save its USB serial adapters.
	[[ $ports || $shell || $forward ]] || resume_saved_machine
	add_output status 1
}
