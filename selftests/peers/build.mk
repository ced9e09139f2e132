# SPDX-License-Identifier: GPL-2.0-only
# Servers made of other projects' Modbus libraries, for the tests to talk to.

TEST_HELPERS += $(BUILD)/selftests/peers/libmodbus_server

$(BUILD)/selftests/peers/libmodbus_server: private EXTRA_LDLIBS = -lmodbus
$(BUILD)/selftests/peers/libmodbus_server: $(call objects,selftests/peers/libmodbus_server.c)
	$(link)
