// SPDX-License-Identifier: GPL-2.0-only
#include "rig/fuzz.h"
#include "protocol/protocol.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	fuzz_framer(&urbus_modbus_ops, data, size);
	return 0;
}
