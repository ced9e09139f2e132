# SPDX-License-Identifier: GPL-2.0-only

LIBURBUS := $(LIB)/liburbus.so
liburbus_soname := liburbus.so.1
liburbus_objects := $(call objects,$(wildcard userspace/lib/*.c userspace/lib/*/*.c))

ALL += $(LIBURBUS)
INSTALL += install-liburbus

$(liburbus_objects): EXTRA_CPPFLAGS = -Iuserspace/lib -Idrivers \
	$(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags libnl-genl-3.0))

$(LIB)/$(liburbus_soname): $(liburbus_objects) userspace/lib/liburbus.map
	$(call say,LD,$@)
	@mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) -shared $(URBUS_LDFLAGS) $(LDFLAGS) -o $@ -Wl,-soname,$(@F) \
		-Wl,--version-script,$(filter %.map,$^) -Wl,--no-undefined $(liburbus_objects) \
		$(shell $(PKG_CONFIG) --libs libnl-genl-3.0) $(LDLIBS)

$(LIBURBUS): $(LIB)/$(liburbus_soname)
	$(Q)ln -sf $(<F) $@

.PHONY: install-liburbus
install-liburbus: $(LIBURBUS)
	install -D -m 644 -t $(DESTDIR)$(LIBDIR) $(LIB)/$(liburbus_soname)
	ln -sf $(liburbus_soname) $(DESTDIR)$(LIBDIR)/liburbus.so
	install -D -m 644 -t $(DESTDIR)$(INCLUDEDIR)/urbus include/urbus/*.h
	$(Q)sed -e '/^#/d' -e 's|@PREFIX@|$(PREFIX)|' -e 's|@VERSION@|$(VERSION)|' \
		-e 's|@LIBDIR@|$(patsubst $(PREFIX)/%,$${prefix}/%,$(LIBDIR))|' \
		-e 's|@INCLUDEDIR@|$(patsubst $(PREFIX)/%,$${prefix}/%,$(INCLUDEDIR))|' \
		userspace/lib/liburbus.pc.in | \
		install -D -m 644 /dev/stdin $(DESTDIR)$(LIBDIR)/pkgconfig/liburbus.pc
