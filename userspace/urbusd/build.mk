# SPDX-License-Identifier: GPL-2.0-only

$(eval $(call program,urbusd,libuv sqlite3 jansson inih libsystemd))
$(BIN)/urbusd: $(call objects,drivers/protocol/cpxb.c drivers/protocol/modbus.c)
$(urbusd_objects): URBUS_CPPFLAGS += -Idrivers
$(BIN)/urbusd: private EXTRA_LDLIBS += -lcsv
