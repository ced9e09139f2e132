# SPDX-License-Identifier: GPL-2.0-only
# Units, udev rules and users. systemd and udev read these under /usr and /usr/local alike.

UNITDIR ?= $(PREFIX)/lib/systemd/system
UDEVRULESDIR ?= $(PREFIX)/lib/udev/rules.d
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d
MODULESLOADDIR ?= $(PREFIX)/lib/modules-load.d
INSTALL += install-system

# $(call of_programs,SUFFIX): the files here that belong to programs that are built
of_programs = $(wildcard $(foreach name,$(notdir $(PROGRAMS)), \
	userspace/system/$(name)$(1) userspace/system/$(name)@$(1)))

# $(call install_filled,TEMPLATE,DIRECTORY)
install_filled = sed -e 's|@BINDIR@|$(BINDIR)|g' \
	-e '/^@SANDBOX@$$/{r userspace/system/sandbox.conf' -e 'd}' $(1) | sed '1!{/SPDX/d}' | \
	install -D -m 644 /dev/stdin "$(DESTDIR)$(2)/$$(basename $(1) .in)"

.PHONY: install-system
install-system:
	$(Q)for unit in $(call of_programs,.service.in) $(wildcard userspace/system/urbus-dial*); do \
		$(call install_filled,$$unit,$(UNITDIR)) || exit; \
	done
	$(Q)$(call install_filled,userspace/system/70-urbus.rules.in,$(UDEVRULESDIR))
	$(Q)for users in $(call of_programs,.sysusers); do \
		install -D -m 644 $$users \
			"$(DESTDIR)$(SYSUSERSDIR)/$$(basename $$users .sysusers).conf" || exit; \
	done
	install -D -m 644 userspace/system/modules-load.conf $(DESTDIR)$(MODULESLOADDIR)/urbus.conf
	$(if $(DESTDIR),,$(Q)userspace/system/activate $(PREFIX))

# Installing into a scratch directory tells which files are ours.
.PHONY: uninstall
uninstall:
	+$(Q)scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
		$(MAKE) -s install DESTDIR="$$scratch" >/dev/null && \
		find "$$scratch" ! -type d -printf '$(DESTDIR)/%P\0' | xargs -0 rm -f
	$(if $(DESTDIR),,$(Q)if [ "$$(id -u)" = 0 ]; then ldconfig; $(if $(have_headers),depmod;) fi)
	$(if $(DESTDIR),,$(Q)userspace/system/activate $(PREFIX))
