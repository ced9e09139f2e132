# SPDX-License-Identifier: GPL-2.0-only

$(BUILD)/selftests/mbtcp/gateway_test: $(call objects,selftests/mbtcp/launch.c)
$(BUILD)/selftests/mbtcp/gateway_test: private EXTRA_LDLIBS += -lmodbus
$(BUILD)/selftests/mbtcp/mbap_test: $(call objects,userspace/urbus-mbtcp/mbap.c)
