# SPDX-License-Identifier: GPL-2.0-only
# The example programs are built for the tests. The example site is installed.

ALL += $(BIN)/read_frames $(BIN)/watch_value

$(BIN)/read_frames: $(call objects,userspace/examples/read_frames.c)
	$(link)

$(BIN)/watch_value: $(call objects,userspace/examples/watch_value.c) $(LIBURBUS)
	$(link)

EXAMPLEDIR ?= $(PREFIX)/share/doc/urbus/examples
INSTALL += install-example-site

.PHONY: install-example-site
install-example-site:
	install -D -m 644 -t $(DESTDIR)$(EXAMPLEDIR) userspace/examples/site/*
	install -D -m 644 -t $(DESTDIR)$(EXAMPLEDIR)/ports userspace/examples/ports/*
