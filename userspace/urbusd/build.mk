# SPDX-License-Identifier: GPL-2.0-only
# Each kind of device is a module: a directory that defines NAME_module. Its module.mk, if any,
# sets NAME_needs to the other modules that it uses, and NAME_libs to its libraries.

urbusd_devices := parking ttim modbus indra eco
URBUSD_MODULES ?= $(urbusd_devices)

$(if $(filter-out $(urbusd_devices),$(URBUSD_MODULES)), \
	$(error URBUSD_MODULES takes some of: $(urbusd_devices)))

include $(wildcard userspace/urbusd/*/module.mk)

urbusd_packages := libuv sqlite3 jansson inih libsystemd
urbusd_core_directories := . config control core store
urbusd_core_modules := daemon status trace journal export retention programs

# $(call urbusd_modules,DEVICES): those, and after them the modules that they need
urbusd_modules = $(filter $(1),$(urbusd_devices)) \
	$(filter $(foreach name,$(1),$($(name)_needs)),meters bus)

# $(call urbusd_objects_of,DEVICES)
urbusd_objects_of = $(call objects,$(subst /./,/,$(wildcard $(patsubst %,userspace/urbusd/%/*.c, \
	$(urbusd_core_directories) $(call urbusd_modules,$(1))))))

$(OBJ)/userspace/urbusd/%.o $(BUILD)/generated/%.o: EXTRA_CPPFLAGS = -Iuserspace/urbusd -Idrivers \
	$(shell $(PKG_CONFIG) --cflags $(urbusd_packages))

# The daemon's time goes into SQLite and the kernel, so its size matters more than its speed.
# With -g, the unwind tables go among the debugging information.
$(OBJ)/userspace/urbusd/%.o: override CFLAGS := $(CFLAGS:-O2=-Os -fno-asynchronous-unwind-tables)

$(BUILD)/generated/%.o: $(BUILD)/generated/%.c
	$(Q)$(CC) $(URBUS_CPPFLAGS) $(EXTRA_CPPFLAGS) $(CPPFLAGS) $(URBUS_CFLAGS) $(CFLAGS) -c -o $@ $<

# $(eval $(call urbusd_program,PATH,DEVICES)) links a daemon with those modules.
define urbusd_program
$(BUILD)/generated/$(notdir $(1))-modules.c: FORCE
	$(Q)userspace/urbusd/list-modules $$@ '$(filter-out $(2),$(urbusd_devices))' \
		$(urbusd_core_modules) $(call urbusd_modules,$(2))
$(1): private EXTRA_LDLIBS = $$(shell $(PKG_CONFIG) --libs $(urbusd_packages)) -lm \
	$(foreach name,$(2),$($(name)_libs))
$(1): $(call urbusd_objects_of,$(2)) $(BUILD)/generated/$(notdir $(1))-modules.o $(COMMON) \
		$(PROTOCOL) $(LIBURBUS)
	$$(link)
endef

PROGRAMS += $(BIN)/urbusd
$(eval $(call urbusd_program,$(BIN)/urbusd,$(URBUSD_MODULES)))

# For the tests and the benchmark: the daemon of a site without buses.
URBUSD_TCP := $(BUILD)/small/urbusd-tcp
$(eval $(call urbusd_program,$(URBUSD_TCP),eco indra))
