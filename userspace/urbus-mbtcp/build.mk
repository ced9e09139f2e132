# SPDX-License-Identifier: GPL-2.0-only

$(eval $(call program,urbus-mbtcp,libuv jansson))
$(BIN)/urbus-mbtcp: $(PROTOCOL)
