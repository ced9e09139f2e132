# SPDX-License-Identifier: GPL-2.0-only

$(eval $(call optional_program,urbus-web,libmicrohttpd jansson,libmicrohttpd-dev))
$(BIN)/urbus-web: private EXTRA_LDLIBS += -pthread
$(OBJ)/userspace/urbus-web/assets.o: $(wildcard userspace/urbus-web/page/*)

# Its externs are defined by its own assembly.
$(BUILD)/lint/userspace/urbus-web/assets.c.checkpatch: EXCUSED = AVOID_EXTERNS
