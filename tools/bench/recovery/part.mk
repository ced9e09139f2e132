# SPDX-License-Identifier: GPL-2.0-only

BENCH_PARTS += recovery

bench-recovery: vm-ready
	+@$(submake) -s $(BUILD)/bench/targets
	@$(vm_run) --timeout 2400 -- $(bench_script) tools/bench/recovery/recovery_bench.py
