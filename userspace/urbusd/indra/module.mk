# SPDX-License-Identifier: GPL-2.0-only
# The smallest appliances have this module, whose time goes into SQLite and the kernel anyway.
$(OBJ)/userspace/urbusd/indra/%.o: override CFLAGS := $(CFLAGS:-O2=-Os)
