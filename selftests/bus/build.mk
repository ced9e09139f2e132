# SPDX-License-Identifier: GPL-2.0-only

$(OBJ)/selftests/bus/netlink_test.o: EXTRA_CPPFLAGS = $(shell $(PKG_CONFIG) --cflags libnl-genl-3.0)
$(BUILD)/selftests/bus/netlink_test: private EXTRA_LDLIBS += \
	$(shell $(PKG_CONFIG) --libs libnl-genl-3.0)

# WITH_PROTOCOL() defines a variant, and cannot be put in parentheses.
$(LINT)/selftests/bus/fixture.h.checkpatch: EXCUSED = COMPLEX_MACRO MACRO_ARG_REUSE
