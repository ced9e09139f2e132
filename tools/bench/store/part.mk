# SPDX-License-Identifier: GPL-2.0-only

BENCH_PARTS += store

bench-store: vm-ready
	+@$(submake) -s $(BUILD)/bench/targets
	@$(vm_run) --timeout 1800 -- $(bench_script) tools/bench/store/wear.py
