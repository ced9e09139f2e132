# SPDX-License-Identifier: GPL-2.0-only
BENCH_PARTS += totals

bench-totals:
	+@$(submake) -s userspace $(BUILD)/bench/targets
	@$(bench_script) tools/bench/totals/totals_bench.py
