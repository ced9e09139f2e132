# SPDX-License-Identifier: GPL-2.0-only

BENCH_PARTS += scan

bench-scan: vm-ready
	+@$(submake) -s $(BUILD)/bench/targets
	@$(vm_run) --timeout 2400 -- $(bench_script) tools/bench/scan/scan_bench.py
