# SPDX-License-Identifier: GPL-2.0-only

TEST_HELPERS += $(BUILD)/selftests/roles/register_slave $(BUILD)/selftests/roles/libmodbus_client

$(BUILD)/selftests/roles/register_slave: private RPATH = -Wl,-rpath,'$$ORIGIN/../../lib'
$(BUILD)/selftests/roles/register_slave: $(call objects,selftests/roles/register_slave.c) $(LIBURBUS)
	$(link)

$(BUILD)/selftests/roles/libmodbus_client: private EXTRA_LDLIBS = -lmodbus
$(BUILD)/selftests/roles/libmodbus_client: $(call objects,selftests/roles/libmodbus_client.c)
	$(link)
