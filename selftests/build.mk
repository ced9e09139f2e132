# SPDX-License-Identifier: GPL-2.0-only
# Tests are found by name: selftests/AREA/NAME_test.c, .sh or .py.

ALL_TESTS := $(sort $(wildcard selftests/*/*_test.c selftests/*/*_test.sh selftests/*/*_test.py))

# T holds areas, AREA/NAME pairs or paths.
tests_named = $(or $(filter $(1) $(addprefix selftests/$(1),/% .c .sh .py _test.c \
	_test.sh _test.py), \
	$(ALL_TESTS)),$(error no test matches '$(1)'; see selftests/*/*_test.*))
TESTS := $(if $(T),$(sort $(foreach name,$(T),$(call tests_named,$(name)))),$(ALL_TESTS))
TEST_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(filter %.c,$(TESTS)))

TEST_CPPFLAGS = -Idrivers -Iselftests/lib -isystem $(KERNEL_TOOLS)
TEST_ARCHIVES := $(OBJ)/selftests/lib.a $(PROTOCOL)

$(OBJ)/selftests/%.o $(OBJ)/drivers/%.o: URBUS_CPPFLAGS += $(TEST_CPPFLAGS)
$(call objects,$(wildcard selftests/*/*.c)): | $(KERNEL_TOOLS)

$(OBJ)/selftests/lib.a: $(call objects,$(wildcard selftests/lib/*.c))
	@mkdir -p $(@D)
	$(Q)rm -f $@ && $(AR) rcs $@ $^

$(BUILD)/selftests/%_test: private RPATH = -Wl,-rpath,'$$ORIGIN/../../lib'
$(BUILD)/selftests/%_test: private EXTRA_LDLIBS += -pthread -lutil -lm
$(BUILD)/selftests/%_test: $(OBJ)/selftests/%_test.o $(TEST_ARCHIVES) $(LIBURBUS)
	$(link)

# $(call standalone_test,FLAGS) is the recipe of a kernel test that needs no library at run time.
STANDALONE_NEEDS := $(filter-out %/samples.c,$(wildcard selftests/lib/*.[ch])) \
	$(wildcard selftests/*/fixture.h) include/uapi/linux/urbus.h | $(KERNEL_TOOLS)
define standalone_test
$(call say,CC,$@)
@mkdir -p $(@D)
$(Q)$(CC) $(URBUS_CPPFLAGS) $(TEST_CPPFLAGS) $(URBUS_CFLAGS) -O1 -static $(1) -o $@ \
	$(filter %.c,$^) -pthread
endef

# An area adds its own helper programs to TEST_HELPERS, or flags to its tests.
TEST_HELPERS :=
include $(wildcard selftests/*/build.mk)

# The protocol tests need nothing but themselves, and the others on the host need no kernel
# unless they boot a VM of their own.
program_tests := $(filter-out selftests/protocol/%,$(TESTS))
vm_tests = $(shell grep -LE 'selftest:.*\<host\>' $(program_tests); \
	grep -l tools/vm/run $(program_tests))
TEST_NEEDS = $(TEST_PROGRAMS) $(if $(program_tests),userspace $(TEST_HELPERS) \
	$(if $(vm_tests),$(call vm_needs,$(KERNELS))))

.PHONY: test

test:
	@tools/deps test
	+@$(submake) -s $(TEST_NEEDS)
	@KERNELS='$(KERNELS)' V='$(V)' tools/test/run $(TESTS)
