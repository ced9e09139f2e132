# SPDX-License-Identifier: GPL-2.0-only

race_test := $(BUILD)/selftests/stress/race_test
$(race_test): $(call objects,selftests/stress/clients.c selftests/stress/meddlers.c)

CYCLES ?= 30

# The race test on the debug kernel, with failing allocations.
.PHONY: stress
stress:
	@tools/deps test
	+@$(submake) -s $(race_test) $(call vm_needs,debug)
	@tools/vm/run --kernel debug --real-clock --timeout 7200 \
		--allow-log "$$(sed -n 's|^// selftest-allow-log: ||p' selftests/stress/race_test.c | paste -sd '|')" -- \
		env STRESS_CYCLES=$(CYCLES) STRESS_FAILING=1 $(race_test)
