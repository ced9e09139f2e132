# SPDX-License-Identifier: GPL-2.0-only

BENCH_PARTS += services

bench-services: vm-ready
	+@$(submake) -s $(BUILD)/bench/bus
	@rm -rf $(BUILD)/bench/installed
	+@$(submake) -s install-userspace DESTDIR=$(abspath $(BUILD))/bench/installed >/dev/null
	@$(vm_run) --timeout 1800 -- tools/bench/services/run
