# SPDX-License-Identifier: GPL-2.0-only
modbus_needs := meters bus

# A serial line sets the pace here, so size matters more than speed.
$(foreach name,modbus meters ttim,$(OBJ)/userspace/urbusd/$(name)/%.o) \
$(OBJ)/userspace/common/devices/modbus_%.o: override CFLAGS := $(CFLAGS:-O2=-Os)
