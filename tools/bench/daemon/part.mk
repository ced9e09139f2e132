# SPDX-License-Identifier: GPL-2.0-only

BENCH_PARTS += daemon

bench-daemon:
	+@$(submake) -s userspace $(URBUSD_TCP) $(BUILD)/bench/targets
	@$(bench_script) tools/bench/daemon/daemon_bench.py
