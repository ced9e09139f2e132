# SPDX-License-Identifier: GPL-2.0-only

$(eval $(call program,urbus,jansson inih))
$(BIN)/urbus: $(PROTOCOL)
$(BIN)/urbus: private EXTRA_LDLIBS += -lcsv
