# SPDX-License-Identifier: GPL-2.0-only
# The emulated ARM boards: a short test in CI, and the kernel's selftests as a long check.

TEST_HELPERS += $(if $(filter selftests/arm/%,$(TESTS)),arm-ready)

arm_programs := bin/urbus bin/urbus-attach selftests/system/rs485
# The C tests of the drivers, but for those that need the host's programs or a PC.
arm_tests = $(filter-out %/sleep_test.c,$(filter $(addprefix selftests/,bus/%.c correctness/%.c \
	roles/%.c rs485_sim/%.c),$(TESTS)))

# $(call arm_build,FILES) builds these under $(BUILD)/ARCHITECTURE, for each architecture.
arm_build = for architecture in $(ARCHITECTURES); do \
	tools/vm/arm/fetch $$architecture && tools/cross/build $$architecture \
		$(addprefix $(abspath $(BUILD))/$$architecture/,$(1)) || exit; \
	done

.PHONY: arm-ready test-arm

arm-ready:
	@tools/deps arm
	@$(call arm_build,$(arm_programs))

test-arm: arm-ready
	@$(call arm_build,$(arm_tests:.c=))
	@status=0; for architecture in $(ARCHITECTURES); do \
		BUILD=$(BUILD)/$$architecture KERNELS=$$architecture V='$(V)' TEST_SLOWDOWN=4 \
			tools/test/run $(arm_tests) || status=1; \
	done; exit $$status
