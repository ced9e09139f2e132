# SPDX-License-Identifier: GPL-2.0-only
# The example programs are built for the tests. The example site is installed.

library_examples := $(addprefix $(BIN)/,listen_events modbus_master modbus_slave watch_value)
ALL += $(BIN)/read_frames $(library_examples)

$(BIN)/read_frames: $(call objects,userspace/examples/read_frames.c)
	$(link)

$(library_examples): $(BIN)/%: $(OBJ)/userspace/examples/%.o $(LIBURBUS)
	$(link)

EXAMPLEDIR ?= $(PREFIX)/share/doc/urbus/examples
INSTALL += install-example-site

.PHONY: install-example-site
install-example-site:
	install -D -m 644 -t $(DESTDIR)$(EXAMPLEDIR) userspace/examples/site/*
	install -D -m 644 -t $(DESTDIR)$(EXAMPLEDIR)/ports userspace/examples/ports/*
