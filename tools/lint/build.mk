# SPDX-License-Identifier: GPL-2.0-only
# Static checks. A file is checked again only when it, a header or the rules have changed.

LINT := $(BUILD)/lint
SOURCE_FOLDERS := .ci drivers include selftests tools userspace Documentation

# F narrows the checks to some files or folders.
lint_files := $(sort $(shell find $(or $(F),$(SOURCE_FOLDERS)) -type f ! -name '*.pyc' 2>/dev/null))
lint_c := $(filter %.c %.h,$(lint_files))
kernel_c := drivers/% tools/vm/busy_9p/%
lint_shell = $(sort $(filter %.sh,$(lint_files)) \
	$(shell grep -lE '^\#!/bin/(bash|sh|busybox)' $(lint_files) /dev/null))
lint_python = $(filter-out selftests/%,$(filter %.py,$(lint_files)))

# $(call stamps,CHECK,FILES)
stamps = $(patsubst %,$(LINT)/%.$(1),$(2))

define stamp
@mkdir -p $(@D) && touch $@
endef

LINT_GOALS := lint-checkpatch lint-tidy lint-shell lint-python lint-docs lint-kernel
.PHONY: lint $(LINT_GOALS)

lint:
	@tools/deps lint
	+@$(submake) -s -k -Otarget $(LINT_GOALS)

lint-checkpatch: $(call stamps,checkpatch,$(lint_c))

# These ask for types, macros and functions that exist only inside the kernel, or for SQL on one line.
KERNEL_ONLY_ADVICE := SPLIT_STRING PREFER_KERNEL_TYPES PREFER_DEFINED_ATTRIBUTE_MACRO BIT_MACRO ARRAY_SIZE \
	SSCANF_TO_KSTRTO PREFER_FALLTHROUGH STRCPY STRNCPY CAMELCASE SYMBOLIC_PERMS

# Version tests and tables made of macros cannot be written any other way.
$(LINT)/drivers/compat.h.checkpatch: EXCUSED = LINUX_VERSION_CODE CONSTANT_COMPARISON
$(LINT)/drivers/protocol/cpxb_functions.h.checkpatch: EXCUSED = COMPLEX_MACRO MACRO_ARG_REUSE
$(LINT)/drivers/core/bus.h.checkpatch $(LINT)/drivers/core/sysfs.c.checkpatch: \
	EXCUSED = COMPLEX_MACRO MACRO_ARG_REUSE TRAILING_SEMICOLON
$(LINT)/userspace/urbus/cpxb/command.c.checkpatch $(LINT)/userspace/urbus/panel/command.c.checkpatch \
$(LINT)/userspace/urbusd/meters/meter.h.checkpatch: EXCUSED = COMPLEX_MACRO
$(LINT)/userspace/common/devices/modbus_blocks.h.checkpatch \
$(LINT)/userspace/urbusd/ttim/ttim.h.checkpatch: \
	EXCUSED = COMPLEX_MACRO MACRO_ARG_REUSE MACRO_ARG_PRECEDENCE
$(LINT)/userspace/lib/ttim/variables.c.checkpatch: EXCUSED = MACRO_ARG_REUSE
$(LINT)/drivers/core/ldisc.h.checkpatch: EXCUSED = MACRO_ARG_REUSE MACRO_WITH_FLOW_CONTROL
$(LINT)/drivers/protocol/cpxb.c.checkpatch $(LINT)/userspace/lib/cpxb/lookup.c.checkpatch: \
	EXCUSED = MACRO_ARG_UNUSED
$(LINT)/userspace/urbusd/config/config.h.checkpatch $(LINT)/userspace/urbusd/module.h.checkpatch \
$(LINT)/userspace/urbusd/config/listen_keys.h.checkpatch $(LINT)/userspace/common/system/list.h.checkpatch: \
	EXCUSED = COMPLEX_MACRO MACRO_ARG_REUSE MACRO_ARG_PRECEDENCE
$(LINT)/userspace/common/data/sql.h.checkpatch: \
	EXCUSED = COMPLEX_MACRO MACRO_ARG_REUSE MACRO_ARG_UNUSED SPACING
# program_name is shared with the common code.
$(LINT)/userspace/%/main.c.checkpatch: EXCUSED = STATIC_CONST_CHAR_ARRAY

$(LINT)/%.checkpatch: % .checkpatch.conf tools/lint/build.mk tools/lint/types | $(KERNEL_TOOLS)
	$(Q)perl $(KERNEL_TOOLS)/checkpatch.pl --file $< \
		$(addprefix --ignore=,$(EXCUSED) $(if $(filter $(kernel_c),$<),,$(KERNEL_ONLY_ADVICE)))
	$(stamp)

lint-tidy: $(call stamps,tidy,$(filter-out $(kernel_c),$(filter %.c,$(lint_c))))

# The object is rebuilt when a header changes, so it stands for them.
$(LINT)/%.c.tidy: %.c $(OBJ)/%.o $(wildcard .clang-tidy selftests/.clang-tidy)
	$(Q)clang-tidy --quiet $< -- -std=gnu11 -fno-caret-diagnostics $(URBUS_CPPFLAGS) \
		-I$(subst $() ,/,$(wordlist 1,2,$(subst /, ,$<))) \
		$(TEST_CPPFLAGS) $(shell $(PKG_CONFIG) --cflags libnl-genl-3.0 jansson)
	$(stamp)

lint-shell:
	$(if $(lint_shell),$(Q)shellcheck --external-sources $(lint_shell))

lint-python:
	$(if $(lint_python),$(Q)/usr/bin/python3 -m mypy --strict --ignore-missing-imports \
		--follow-imports=skip --no-error-summary --cache-dir $(LINT)/mypy $(lint_python))

lint-docs: html-manual \
	$(call stamps,rst,$(filter-out %/liburbus.rst %/index.rst,$(filter %.rst,$(lint_files)))) \
	$(call stamps,man,$(filter Documentation/man/%,$(lint_files)))

$(LINT)/%.rst: %
	$(Q)/usr/bin/rst2html --strict --syntax-highlight=none $< /dev/null
	$(stamp)

$(LINT)/%.man: %
	$(Q)! LC_ALL=C.UTF-8 MANWIDTH=80 man --warnings -l $< 2>&1 >/dev/null | grep .
	$(stamp)

lint-kernel: $(if $(filter drivers/%,$(lint_files)),$(addprefix lint-kernel-,$(KERNELS)))

lint-kernel-%: $(URBUS_CACHE)/linux-%/release FORCE
	@tools/kernel/mirror $(LINT)/linux-$*
	+$(Q)$(call debian_kbuild,$*,$(LINT)/linux-$*,W=1 C=1 KCFLAGS=-Werror \
		CHECK=$(CURDIR)/tools/lint/sparse modules)
