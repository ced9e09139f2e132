# SPDX-License-Identifier: GPL-2.0-only

builtin_tests := $(addprefix $(BUILD)/builtin/,bus/cpxb_test bus/modbus_test roles/poll_test)

$(builtin_tests): $(BUILD)/builtin/%: selftests/%.c $(STANDALONE_NEEDS)
	$(call standalone_test)

.PHONY: test-builtin
test-builtin:
	@tools/deps vm
	@tools/deps kernel-source
	+@$(submake) -s $(builtin_tests)
	@selftests/builtin/run $(builtin_tests)
