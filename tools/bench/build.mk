# SPDX-License-Identifier: GPL-2.0-only
# Benchmarks. A part is a folder whose part.mk adds NAME to BENCH_PARTS and has a goal bench-NAME.

BENCH_PARTS :=
BENCH_REPORT := $(call objects,tools/bench/report.c)

$(OBJ)/tools/bench/%.o: URBUS_CPPFLAGS += -Iselftests/lib

$(BUILD)/bench/targets: $(call objects,tools/bench/targets.c) $(BENCH_REPORT)
	$(link)

# Runs a part that is written in Python, on the host.
bench_script = env BUILD=$(abspath $(BUILD)) PATH="$(abspath $(BIN)):$$PATH" \
	PYTHONPATH=tools/bench /usr/bin/python3 -B

include $(wildcard tools/bench/*/part.mk)

unknown_parts = $(filter-out $(BENCH_PARTS),$(B))

.PHONY: bench $(addprefix bench-,$(BENCH_PARTS))

# One part at a time, so that none disturbs another, and all of them even after a miss.
bench:
	$(if $(unknown_parts),$(error no benchmark '$(unknown_parts)'; B takes: $(BENCH_PARTS)))
	@tools/deps bench
	+@status=0; for part in $(or $(B),$(BENCH_PARTS)); do \
		$(MAKE) bench-$$part || status=1; \
	done; exit $$status
