# SPDX-License-Identifier: GPL-2.0-only

TEST_HELPERS += $(BUILD)/selftests/system/rs485

$(BUILD)/selftests/system/rs485: $(call objects,selftests/system/rs485.c)
	$(link)
