# SPDX-License-Identifier: GPL-2.0-only
# What the programs share, as an archive, so that each takes only what it uses.

COMMON := $(OBJ)/userspace/common.a

$(COMMON): $(call objects,$(wildcard userspace/common/*/*.c))
	$(Q)rm -f $@ && $(AR) rcs $@ $^

# The kernel's protocol code, for programs that must judge or time a frame as the kernel does.
PROTOCOL := $(OBJ)/drivers/protocol.a

$(PROTOCOL): $(call objects,$(wildcard drivers/protocol/*.c))
	$(Q)rm -f $@ && $(AR) rcs $@ $^

# $(eval $(call program,NAME,PACKAGES)) builds and installs userspace/NAME/ with its subdirectories.
define program
PROGRAMS += $(BIN)/$(1)
$(1)_objects := $(call objects,$(wildcard userspace/$(1)/*.c userspace/$(1)/*/*.c))
$$($(1)_objects): EXTRA_CPPFLAGS = -Iuserspace/$(1) -Idrivers $$(shell $(PKG_CONFIG) --cflags $(2))
$(BIN)/$(1): private EXTRA_LDLIBS = $$(shell $(PKG_CONFIG) --libs $(2)) -lm
$(BIN)/$(1): $$($(1)_objects) $(COMMON) $(LIBURBUS)
	$$(link)
endef

# $(eval $(call optional_program,NAME,PACKAGES,DEBIAN_PACKAGE)) does that if pkg-config finds the
# PACKAGES, and else says what to install.
define optional_program
ifeq ($$(shell $(PKG_CONFIG) --exists $(2) 2>/dev/null && echo found),found)
$(call program,$(1),$(2))
else
ALL += without-$(1)
.PHONY: without-$(1)
without-$(1):
	@echo '$(1) is optional, and was not built; it needs $(3)' >&2
endif
endef
