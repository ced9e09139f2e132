# SPDX-License-Identifier: GPL-2.0-only

ARCHITECTURES ?= arm64 armhf

.PHONY: test-cross
test-cross:
	@tools/deps cross
	@for architecture in $(ARCHITECTURES); do tools/cross/check $$architecture || exit; done
