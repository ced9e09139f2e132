# SPDX-License-Identifier: GPL-2.0-only
# promtool is only unpacked, since installing its package would start a Prometheus server.

ifneq ($(filter selftests/web/%,$(TESTS)),)
TEST_HELPERS += $(BUILD)/selftests/web/promtool
endif

PROMTOOL := $(or $(shell command -v promtool),$(URBUS_CACHE)/promtool/promtool)

$(URBUS_CACHE)/promtool/promtool:
	$(Q)selftests/web/fetch_promtool

$(BUILD)/selftests/web/promtool: $(PROMTOOL)
	@mkdir -p $(@D)
	$(Q)ln -sf $(abspath $<) $@
