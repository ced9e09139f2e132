# SPDX-License-Identifier: GPL-2.0-only

BENCH_PARTS += gtfs

bench-gtfs:
	+@$(submake) -s userspace $(BUILD)/bench/targets
	@$(bench_script) tools/bench/gtfs/gtfs_bench.py
