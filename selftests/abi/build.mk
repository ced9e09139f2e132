# SPDX-License-Identifier: GPL-2.0-only

# gcc-multilib would only link to these headers, and it cannot be installed beside cross compilers.
$(BUILD)/selftests/abi/compat_test: selftests/abi/compat_test.c $(STANDALONE_NEEDS)
	$(call standalone_test,-m32 -idirafter /usr/include/x86_64-linux-gnu)
