# SPDX-License-Identifier: GPL-2.0-only

BENCH_PARTS += bus

$(BUILD)/bench/bus: private EXTRA_LDLIBS = \
	-pthread -lutil -lm $(shell $(PKG_CONFIG) --libs libmodbus)
$(BUILD)/bench/bus: $(call objects,$(wildcard tools/bench/bus/*.c)) $(BENCH_REPORT) \
		$(OBJ)/selftests/lib.a
	$(link)

bench-bus: vm-ready
	+@$(submake) -s $(BUILD)/bench/bus
	@$(vm_run) --timeout 1200 -- $(BUILD)/bench/bus $(SECTIONS)
