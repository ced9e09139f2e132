# SPDX-License-Identifier: GPL-2.0-only
# The modules, for the kernel in KDIR and for the Debian kernels that the VM boots.

KDIR ?= /lib/modules/$(shell uname -r)/build
# Debian 13 has no 6.1.
KERNELS ?= $(if $(shell grep -s '^VERSION_ID="13"' /etc/os-release),,6.1 )6.12
URBUS_CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/urbus
export URBUS_CACHE

# checkpatch and the kselftest headers
KERNEL_TOOLS := $(URBUS_CACHE)/kernel-tools

have_headers = $(wildcard $(KDIR)/Makefile)
no_headers = no kernel headers in $(KDIR): install linux-headers-$(shell uname -r), or set KDIR

# The modules work without BTF, so a missing pahole need not stop the build.
without_btf = $(if $(shell command -v pahole),,CONFIG_DEBUG_INFO_BTF_MODULES=)

# $(call kbuild,HEADERS,FOLDER,ARGUMENTS)
kbuild = $(MAKE) $(if $(V),,-s) -C $(1) M=$(abspath $(2)) $(without_btf) $(3)

# $(call debian_kbuild,SERIES,FOLDER,ARGUMENTS)
debian_kbuild = $(call kbuild,$(URBUS_CACHE)/linux-$(1)/build,$(2),$(3))

# On the debug kernel, the drivers also count the lines that they run.
modules-debug: KBUILD_ARGUMENTS = GCOV_PROFILE=y

.PHONY: modules install-modules modules-if-possible install-modules-if-possible test-newest-kernel

modules:
	$(if $(have_headers),,$(error $(no_headers)))
	$(call say,KBUILD,$(BUILD)/modules)
	@tools/kernel/mirror $(BUILD)/modules
	+$(Q)$(call kbuild,$(KDIR),$(BUILD)/modules,modules)

install-modules: modules
	$(Q)tools/kernel/install $(BUILD)/modules "$(DESTDIR)"

modules-if-possible install-modules-if-possible: %-if-possible: $(if $(have_headers),%)
	$(if $(have_headers),,@echo 'The modules were left out; $(no_headers).' >&2)

modules-%: $(URBUS_CACHE)/linux-%/release FORCE
	$(call say,KBUILD,$(BUILD)/linux-$*)
	@tools/kernel/mirror $(BUILD)/linux-$*
	+$(Q)$(call debian_kbuild,$*,$(BUILD)/linux-$*,$(KBUILD_ARGUMENTS) modules)

test-newest-kernel:
	@tools/deps fresh-root
	@tools/kernel/newest

$(URBUS_CACHE)/linux-%/release:
	$(Q)tools/kernel/fetch $*

# This one follows its options, which the script compares.
$(URBUS_CACHE)/linux-debug/release: FORCE
	$(Q)tools/kernel/fetch debug

$(KERNEL_TOOLS):
	$(Q)tools/kernel/fetch tools
