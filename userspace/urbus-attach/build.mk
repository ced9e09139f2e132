# SPDX-License-Identifier: GPL-2.0-only

$(eval $(call program,urbus-attach,inih jansson libkmod libsystemd))
$(BIN)/urbus-attach: $(call objects,drivers/protocol/cpxb.c drivers/protocol/modbus.c)
