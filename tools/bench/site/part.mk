# SPDX-License-Identifier: GPL-2.0-only

BENCH_PARTS += site

bench-site: vm-ready
	+@$(submake) -s $(BUILD)/bench/targets
	@$(vm_run) --timeout 1200 -- $(bench_script) tools/bench/site/run.py
