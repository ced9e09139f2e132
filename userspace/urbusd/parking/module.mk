# SPDX-License-Identifier: GPL-2.0-only
parking_needs := bus
parking_libs := -lcsv

# The kernel does the polling, so this code runs seldom, and its size matters more than its speed.
$(OBJ)/userspace/urbusd/parking/%.o: override CFLAGS := $(CFLAGS:-O2=-Os)
