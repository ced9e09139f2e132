# SPDX-License-Identifier: GPL-2.0-only
# The goals that use the debug kernel.

stress := $(BUILD)/selftests/stress
$(stress)/race_test: $(call objects,$(addprefix selftests/stress/,allocations.c clients.c meddlers.c))
$(stress)/failing: private EXTRA_LDLIBS += -pthread -lutil -lm
$(stress)/failing: $(call objects,$(addprefix selftests/stress/,allocations.c failing.c)) \
		$(TEST_ARCHIVES)
	$(link)

CYCLES ?= 10000
line_counts := $(abspath $(BUILD))/line-counts
on_debug_kernel = KERNELS=debug V='$(V)' TEST_SLOWDOWN=$(1) tools/test/run

# Every test that boots a VM to test the kernel. The race test is left to `make stress`.
kernel_tests = $(filter-out selftests/stress/% selftests/protocol/%,\
	$(shell grep -LE 'selftest:.*\<(host|one-kernel)\>' $(TESTS)))

.PHONY: debug-ready stress test-debug coverage-drivers

debug-ready:
	@tools/deps test
	+@$(submake) -s $(stress)/race_test $(stress)/failing $(call vm_needs,debug)

stress: debug-ready
	@STRESS_CYCLES=$(CYCLES) $(call on_debug_kernel,$$((2 + $(CYCLES) / 200))) \
		selftests/stress/race_test.c

coverage-drivers: debug-ready
	@tools/deps coverage
	+@$(submake) -s $(TEST_HELPERS) $(patsubst %.c,$(BUILD)/%,$(filter %.c,$(kernel_tests)))
	@rm -rf $(line_counts) && mkdir -p $(line_counts)
	@VM_LINE_COUNTS=$(line_counts) $(call on_debug_kernel,10) selftests/stress/failing.c \
		$(kernel_tests)
	@tools/kernel/coverage $(line_counts)

test-debug:
	+@$(MAKE) coverage-drivers
	+@$(MAKE) stress
