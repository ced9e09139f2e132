# SPDX-License-Identifier: GPL-2.0-only

BENCH_PARTS += meters

bench-meters: vm-ready
	+@$(submake) -s $(BUILD)/bench/targets
	@$(vm_run) --timeout 600 -- $(bench_script) tools/bench/meters/meters_bench.py
