# SPDX-License-Identifier: GPL-2.0-only

$(eval $(call program,urbus-attach,inih jansson libkmod libsystemd))
$(BIN)/urbus-attach: $(PROTOCOL)
