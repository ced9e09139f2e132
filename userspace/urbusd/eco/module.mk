# SPDX-License-Identifier: GPL-2.0-only
eco_libs := -lcsv
# The smallest appliances have this module, whose time goes into SQLite and the kernel anyway.
$(OBJ)/userspace/urbusd/eco/%.o: override CFLAGS := $(CFLAGS:-O2=-Os)
