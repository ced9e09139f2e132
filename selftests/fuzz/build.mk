# SPDX-License-Identifier: GPL-2.0-only

FUZZ_SECONDS ?= 600

$(BUILD)/fuzz/framers: selftests/fuzz/framers.c $(wildcard drivers/protocol/*)
	$(call say,CLANG,$@)
	@mkdir -p $@.corpus
	$(Q)clang -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
		$(URBUS_CPPFLAGS) -Idrivers -o $@ $(filter %.c,$^)

.PHONY: fuzz
fuzz:
	@tools/deps fuzz
	+@$(submake) -s $(BUILD)/fuzz/framers
	$(BUILD)/fuzz/framers -max_total_time=$(FUZZ_SECONDS) -max_len=2048 -timeout=10 \
		-artifact_prefix=$(BUILD)/fuzz/ $(BUILD)/fuzz/framers.corpus
