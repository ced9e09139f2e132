# SPDX-License-Identifier: GPL-2.0-only

$(eval $(call program,urbus,jansson))
$(BIN)/urbus: $(call objects,drivers/protocol/cpxb.c drivers/protocol/modbus.c)
