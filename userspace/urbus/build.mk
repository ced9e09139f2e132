# SPDX-License-Identifier: GPL-2.0-only

PROGRAMS += $(BIN)/urbus
command_objects := $(call objects,$(wildcard userspace/urbus/*.c))
protocol_rules := $(call objects,drivers/protocol/cpxb.c drivers/protocol/modbus.c)

$(command_objects): EXTRA_CPPFLAGS = $(shell $(PKG_CONFIG) --cflags jansson)
$(BIN)/urbus: private EXTRA_LDLIBS = $(shell $(PKG_CONFIG) --libs jansson)
$(BIN)/urbus: $(command_objects) $(protocol_rules) $(LIBURBUS)
	$(link)
