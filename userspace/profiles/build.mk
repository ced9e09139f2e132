# SPDX-License-Identifier: GPL-2.0-only
# Modbus profiles. The programs look for them in ../share, from their own directory.

profile_files := $(wildcard userspace/profiles/*.conf)

ALL += $(profile_files:userspace/%=$(BUILD)/share/urbus/%)
INSTALL += install-profiles

$(BUILD)/share/urbus/profiles/%.conf: userspace/profiles/%.conf
	$(Q)install -D -m 644 $< $@

.PHONY: install-profiles
install-profiles:
	install -D -m 644 -t $(DESTDIR)$(abspath $(BINDIR)/../share/urbus/profiles) $(profile_files)
