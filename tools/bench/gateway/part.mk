# SPDX-License-Identifier: GPL-2.0-only

BENCH_PARTS += gateway

$(BUILD)/bench/gateway: private EXTRA_LDLIBS = -pthread -lutil -lm -lmodbus
$(BUILD)/bench/gateway: $(BENCH_REPORT) $(OBJ)/selftests/lib.a \
		$(call objects,tools/bench/gateway/main.c selftests/mbtcp/launch.c \
		$(addprefix tools/bench/bus/,allocations.c scenario.c system.c workloads.c))
	$(link)

bench-gateway: vm-ready
	+@$(submake) -s $(BUILD)/bench/gateway
	@$(vm_run) --timeout 600 -- $(BUILD)/bench/gateway
